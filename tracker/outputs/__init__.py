"""What a run writes: tables, data sets, plots and videos."""
