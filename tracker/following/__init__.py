"""Follows a target from frame to frame. Knows arrays, not video."""
