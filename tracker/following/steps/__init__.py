"""The two ways through a frame, and the choice between them."""
