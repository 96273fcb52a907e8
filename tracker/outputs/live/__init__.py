"""The live view: a running overlay in a browser."""
