"""Many targets in one stream: `MultiTracker`, and the targets that a detector starts."""
