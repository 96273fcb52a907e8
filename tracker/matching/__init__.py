"""Second stages: from what the screen left to position, angle and scale."""
