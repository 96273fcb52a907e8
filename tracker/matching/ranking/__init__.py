"""Order the screen's survivors by a cheap correlation, and give each an angle and a scale."""
