"""A flat target in perspective, for `Tracker(planar=True)`. Start at `refiner.py`."""
