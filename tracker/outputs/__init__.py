"""What a run writes: tables, data sets, plots and videos."""

from sievetrack.shadowing import refuse_shadow

refuse_shadow("stream")
