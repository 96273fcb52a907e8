"""Runs trackers over a video: annotations in, results out. `track()` lives here."""
