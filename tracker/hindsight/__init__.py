"""From the passes through a file, both ways and from every box, to the best path."""
