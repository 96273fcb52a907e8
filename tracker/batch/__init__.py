"""Tracks many videos on Dask's distributed scheduler. `python -m tracker batch` is the way in.

jobs.py           one video's work, and how it ended
columns.py        which of the command's flags a table may hold
table.py          JOBS.csv to jobs
result_names.py   where results go, and that none overwrites another
summaries.py      gathers the summaries into one table
records.py        which jobs are finished, for resuming
staging.py        outputs that appear whole or not at all
worker.py         one job on a worker
isolation.py      a worker's threads, cores and warnings
cluster.py        the local cluster, or the connection to an existing one
versions.py       that a cluster runs the same Python
dispatch.py       hands out the jobs and collects their outcomes
"""
