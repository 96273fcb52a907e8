"""The matchers that `find` and the tracker know by name."""
