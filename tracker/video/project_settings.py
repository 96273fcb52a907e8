"""What a project says of a run or an export, where the caller's keywords do not."""

from typing import Any

from tracker.annotations.project import MEASURING, Project
from tracker.outputs.choice import OUTPUT_KEYWORDS, Outputs


def with_settings(keywords: dict[str, Any], project: Project) -> dict[str, Any]:
    """The keywords of `track`, with the project's settings for those that are not given."""
    settings = {key: value for key, value in project.settings.items() if not keywords.get(key)}
    asked = {key: value for key, value in keywords.items() if key in OUTPUT_KEYWORDS and key not in MEASURING}
    # A project is also good for outputs that hold no measurements, which would refuse these as idle.
    if (outputs := Outputs(**asked)).out and not outputs.shows_times():
        settings = {key: value for key, value in settings.items() if key not in MEASURING}
    if not any((keywords | settings).get(key) for key in MEASURING if key != "smooth"):
        settings.pop("smooth", None)
    return keywords | settings


def class_order(project: Project) -> list[str]:
    """The classes as every data set of this project numbers them, whichever targets it holds."""
    labels = [target.class_name or target.name for target in project.targets if target.layers]
    return list(dict.fromkeys(project.classes + labels))
