"""From what the screen left to position, angle and scale: ranking, the matchers and alignment."""
