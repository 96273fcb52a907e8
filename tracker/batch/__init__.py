"""Tracks many videos on Dask's distributed scheduler. `python -m tracker batch` is the way in.

jobs.py       one video's work, and how it ended
table.py      JOBS.csv to jobs
records.py    which jobs are finished, for resuming
drafts.py     outputs that appear whole or not at all
worker.py     one job on a worker
manners.py    a worker's threads, cores and warnings
cluster.py    the local cluster, or the connection to an existing one
dispatch.py   hands out the jobs and collects their outcomes
"""
