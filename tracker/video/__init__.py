"""The stages put together: the options, `track()` and `export()`."""

from sievetrack.shadowing import refuse_shadow

refuse_shadow("stream")
