"""Video sources, processors and sinks."""
