"""Which candidate is the target: motion, the other objects, the cues and the fitted decision."""
