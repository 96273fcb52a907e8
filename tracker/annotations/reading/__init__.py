"""Reads files of boxes: our own results, people's tables, and the ground truth of data sets."""
