"""Runs trackers over a video: annotations in, results out. `track()` lives here."""

from sievetrack.shadowing import refuse_shadow

refuse_shadow("stream")
