"""What the target looks like, and its exact pose."""
