"""The page shares its messages with the command, and names its own controls in them."""

import re

OPTION_LABELS = {
    "start": "First frame",
    "end": "Last frame",
    "keep_every": "Every Nth frame",
    "min_score": "Lowest score",
    "split": "Validation share",
    "zone": "Zones",
    "aspect": "Shape",
    "borders": "Borders",
    "crop_size": "Size",
    "crop_smooth": "Smooth over",
    "blur_shape": "Shape",
    "blur_margin": "Margin",
    "blur_hold": "Hold when lost",
    "upright": "Undo turning",
    "insert": "Picture",
    "calibrate": "Calibration",
    "origin": "Origin",
    "relative_to": "Relative to",
    "smooth": "Smooth over",
    "fps": "Filmed at",
    "plot": "Plot",
    "planar": "Planar",
    "thorough": "Thorough",
}
"""By the keyword of `export`."""
_PHRASES = {
    "add a box (X,Y,W,H@FRAME) wherever it shows, or --absent where it is gone": (
        "draw a box wherever it shows, or mark it absent where it is gone"
    ),
    "mark it --absent": "mark it absent",
    "write NAME=X,Y,W,H, or leave out the '='": "type one",
    "give x, y, width, height in that frame's pixels": "draw it in the picture",
    "give X,Y,W,H": "draw it in the picture",
    "give it a box in them": "draw a box in them",
    "its width and height must be above 0": "drag across and down",
    "add it with --bbox": "draw a box for it",
    "lower --min-score": "reduce --min-score",
}
_FLAG = re.compile(rf"(?<![\w'\"-])--({'|'.join(OPTION_LABELS).replace('_', '-')})(?![\w-])")


def for_the_page(message: str) -> str:
    for phrase, own in _PHRASES.items():
        message = message.replace(phrase, own)
    return _FLAG.sub(lambda flag: f"\u201c{OPTION_LABELS[flag[1].replace('-', '_')]}\u201d", message)
