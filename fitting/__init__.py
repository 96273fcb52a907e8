"""Fits the decision in `tracker/following/association/decision.json`: `python -m fitting --help`."""
