"""The colour space in which matchers compare pixels."""

import numpy as np

LUMA_AND_CHROMA = np.array([[0.114, 0.587, 0.299], [1.5, -0.993, -0.507], [-0.243, -1.257, 1.5]])
"""From BGR to Y, Cb and Cr, the last two tripled: hue changes less with the light than brightness does."""
