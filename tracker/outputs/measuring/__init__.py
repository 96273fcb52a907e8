"""Position, velocity, acceleration and spin in real units."""
