"""A review server in a process of its own, and a user at its page in a browser."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PATIENCE_MS = 180_000  # the first box may compile the kernels


@contextmanager
def serving(*arguments):
    """The process and the address that it printed."""
    command = [sys.executable, "-m", "tracker", "review", *map(str, arguments)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()


class User:
    """Points are in the video's pixels. `faults` collects the page's uncaught errors."""

    def __init__(self, browser, address, **options):
        self.page = browser.new_page(**{"viewport": {"width": 1280, "height": 760}} | options)
        self.faults, self.requests = [], []
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(address)
        self.page.wait_for_selector("#stage[data-frame]")

    def ask(self, module, expression):
        """Evaluates `expression` with `m` as one of the page's own modules."""
        address = f"new URL('{module}.js', document.querySelector('script').src)"
        return self.page.evaluate(
            f"async () => {{ const m = await import({address}); return {expression}; }}"
        )

    def drawn(self):
        self.page.evaluate(
            "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def wait(self):
        """Until everything is saved, tracked and shown."""
        self.drawn()
        self.page.wait_for_selector("body[aria-busy=false]", timeout=PATIENCE_MS)

    def on_screen(self, point):
        stage = self.page.locator("#stage").bounding_box()
        x, y = self.ask("viewport", f"m.toScreen({json.dumps(list(point))})")
        return stage["x"] + x, stage["y"] + y

    def drag_on_screen(self, start, stop):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*stop, steps=3)
        self.page.mouse.up()

    def drag(self, start, stop):
        self.drag_on_screen(self.on_screen(start), self.on_screen(stop))

    def click(self, point):
        self.page.mouse.click(*self.on_screen(point))

    def draw(self, box):
        x, y, w, h = box
        self.page.keyboard.down("Shift")
        self.drag((x, y), (x + w, y + h))
        self.page.keyboard.up("Shift")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def type(self, selector, text):
        self.page.locator(selector).select_text()
        self.page.keyboard.type(str(text))
        self.press("Enter")

    def go_to(self, frame):
        self.type("#frame", frame)
        self.sees(frame)

    def sees(self, frame):
        self.page.wait_for_selector(f"#stage[data-frame='{frame}']")

    def text(self, selector):
        self.drawn()
        return self.page.text_content(selector)

    def export(self, kind, folder, **options):
        self.page.click("#show-export")
        self.page.check(f"#kinds input[value={kind}]")
        for name, value in options.items():
            if name == "picture":
                self.page.set_input_files("#option-picture", value)
            else:
                self.page.fill(f"#option-{name}", str(value))
        with self.page.expect_download(timeout=PATIENCE_MS) as download:
            self.page.click("#export")
        download.value.save_as(path := Path(folder) / download.value.suggested_filename)
        self.page.click("#export-dialog .close")
        return path
