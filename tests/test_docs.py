"""Runs the examples in README.md and docs/, page by page, as a reader would."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import pytest

from demos import scene
from tracker.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<skip>[ \t]*<!-- not run: [^\n]+ -->\n)?```(?P<language>\w*)\n(?P<code>.*?)^```", re.M | re.S
)
COMMAND = re.compile(r"(?:python -m tracker|sievetrack)(\s.*)")


def examples(page):
    """Each Python block and each command, with the line on which its block starts."""
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        line = text.count("\n", 0, block.start("code"))
        if block["skip"]:
            continue
        if block["language"] == "python":
            yield "python", line, block["code"]
        elif block["language"] == "sh":
            commands = map(COMMAND.match, block["code"].replace("\\\n", " ").splitlines())
            yield from (("sh", line, command[1]) for command in commands if command)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    scene.render(folder / "clip.mp4")
    x, y, w, h = scene.BOX
    cv2.imwrite(str(folder / "image.png"), scene.picture(60))
    cv2.imwrite(str(folder / "template.png"), scene.picture(0)[y : y + h, x : x + w])
    return folder


@pytest.mark.filterwarnings("ignore:.*was lost in frames")
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, line, code in examples(page):
        words = shlex.split(code, comments=True) if language == "sh" else []
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), names)
        elif {"|", ">", "<", "&&"} & set(words):
            subprocess.run(f"{shlex.quote(sys.executable)} -m tracker{code}", shell=True, check=True)
        else:
            assert main(words) == 0, f"{page.name}, line {line}:{code}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], anchor


def test_every_flag_is_in_the_reference():
    from tracker.cli.arguments import build_parser

    flags = set(re.findall(r"--[a-z-]+", build_parser().format_help()))
    assert flags - set(re.findall(r"--[a-z-]+", (ROOT / "docs/command.md").read_text("utf-8"))) == set()
