"""The screen by pieces of the template's outline. It is not the paper's."""
