"""Make docs/review.png: the review page at work on the demo's clip. Needs Playwright and Chromium.

python demos/review_picture.py [PICTURE]
"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright
from scene import BOX, render

sys.path.append(str(Path(__file__).parents[1] / "tests/review"))
from review_browser import CHROMIUM, ROOT, User, serving

with (
    tempfile.TemporaryDirectory() as folder,
    serving(render(Path(folder) / "clip.mp4")) as (_, address),
    sync_playwright() as playwright,
):
    user = User(playwright.chromium.launch(executable_path=CHROMIUM), address)
    for place, (name, label, box) in enumerate(
        [("card", "card", BOX), ("blob", "marker", (485, 50, 70, 65))]
    ):
        user.press("t")
        user.draw(box)
        user.wait()
        user.type(f"#targets .name >> nth={place}", name)
        user.type(f"#targets .class >> nth={place}", label)
    user.press("1")
    for frame, key in [(104, "a"), (116, "a"), (150, "k")]:
        user.go_to(frame)
        user.press(key)
        user.wait()
    user.page.click("#pick-length")
    user.drag((40, 320), (240, 320))
    user.type("#real-width", 0.5)
    user.go_to(62)
    user.wait()
    user.page.screenshot(path=sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs/review.png")
    assert not user.faults, user.faults
