"""The videos that a run can write."""
