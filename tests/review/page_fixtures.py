"""A user at the page of a new project, once in Chromium and once in Firefox."""

import json

import pytest
from review_browser import CHROMIUM, FIREFOX, User, serving

from demos import scene


@pytest.fixture(scope="module", params=["Chromium", "Firefox"])
def browser(request):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := CHROMIUM if request.param == "Chromium" else FIREFOX):
        pytest.skip(f"needs {request.param}")
    with playwright.sync_playwright() as running:
        if request.param == "Chromium":
            yield running.chromium.launch(executable_path=path)
        else:  # this channel drives Mozilla's own build
            quiet = {"browser.download.alwaysOpenPanel": False}  # that panel would take the keys
            yield running.firefox.launch(
                channel="moz-firefox", executable_path=path, firefox_user_prefs=quiet
            )


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    return scene.render(tmp_path_factory.mktemp("page") / "clip.mp4")


@pytest.fixture
def project(tmp_path):
    return tmp_path / "project.json"


@pytest.fixture
def user(browser, footage, project):
    with serving(footage, project) as (process, address):
        user = User(browser, address)
        user.server = process
        yield user
        user.page.close()
    assert user.faults == []
    assert all(url.startswith(address.partition("?")[0]) for url in user.requests)


def saved(user, project):
    user.wait()
    return json.loads(project.read_text())


def stored(user, project, place=0):
    return saved(user, project)["targets"][place]
