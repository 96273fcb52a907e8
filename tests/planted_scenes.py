"""Scenes whose answer is known."""

import cv2
import numpy as np


def texture(height, width, seed, colour=False):
    """Blotches of several sizes, as a photo has."""
    random = np.random.default_rng(seed)
    shape = (height, width, 3) if colour else (height, width)
    layers = sum(sigma * cv2.GaussianBlur(random.normal(size=shape), (0, 0), sigma) for sigma in (1.5, 3, 6))
    return np.clip(128 + 45 * (layers - layers.mean()) / layers.std(), 0, 255).astype(np.uint8)


def plant(image, template, center, angle=0.0, scale=1.0, mask=None):
    """Paste the template into the image, and return its corners."""
    height, width = template.shape[:2]
    warp = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), angle, scale)
    warp[:, 2] += np.subtract(center, (width / 2, height / 2))
    return paste(image, template, warp, mask)


def paste(image, template, warp, mask=None):
    height, width = template.shape[:2]
    size = image.shape[1::-1]
    alpha = cv2.warpAffine(np.float32(np.ones((height, width)) if mask is None else mask), warp, size)
    alpha = alpha[..., None] if image.ndim == 3 else alpha
    moved = cv2.warpAffine(template, warp, size, borderMode=cv2.BORDER_REPLICATE)
    image[:] = np.rint(alpha * moved + (1 - alpha) * image)
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5
    return corners @ warp[:, :2].T + warp[:, 2] + 0.5


def scene(angle=40.0, scale=1.2, size=(64, 64), colour=False, center=(170.3, 110.6)):
    """An image, a template and its corners."""
    image, template = texture(240, 320, 1, colour), texture(size[1], size[0], 2, colour)
    return image, template, plant(image, template, center, angle, scale)


def turn_between(first, second):
    return abs((first - second + 180) % 360 - 180)
