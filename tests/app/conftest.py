import pytest
from app_scenes import pictures, write_video


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """The card glides to the right."""
    return write_video(tmp_path_factory.mktemp("clips") / "clip.mp4", pictures())


@pytest.fixture(scope="session")
def turning_clip(tmp_path_factory):
    """The card turns 2 degrees and grows 1% a frame, and is gone in frames 30 to 33."""
    return write_video(tmp_path_factory.mktemp("clips") / "turning.mp4", pictures(2, 0.01, range(30, 34)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
