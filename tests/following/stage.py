"""Rendered scenes whose answer is known: sprites placed on a backdrop, under sensor noise."""

import cv2
import numpy as np

SIZE = (400, 300)


def texture(seed, width, height, grain=3.0, contrast=45):
    """Coloured blotches with detail at several sizes."""
    random = np.random.default_rng(seed)
    total = np.zeros((height, width, 3), np.float32)
    for sigma in (grain / 2, grain, grain * 3):
        noise = random.normal(size=(height, width, 1)) + 0.6 * random.normal(size=(height, width, 3))
        layer = cv2.GaussianBlur(noise.astype(np.float32), (0, 0), sigma)
        total += layer / layer.std()
    return np.clip(125 + contrast * total / total.std(), 0, 255).astype(np.uint8)


def backdrop(seed=1, size=SIZE):
    return texture(seed, *size, grain=6.0, contrast=30)


def card(seed=2, width=56, height=44):
    return texture(seed, width, height, grain=2.5, contrast=60)


def corners(sprite, x, y, angle=0.0, scale=1.0):
    height, width = sprite.shape[:2]
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    flat = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (width / 2, height / 2) * scale
    return flat @ np.array([[cos, -sin], [sin, cos]]) + (x, y)


def box_of(sprite, x, y):
    height, width = sprite.shape[:2]
    return x - width / 2, y - height / 2, width, height


def place(image, sprite, x, y, angle=0.0, scale=1.0):
    """A copy of `image` with the sprite (BGR or BGRA) centred at x, y."""
    height, width = sprite.shape[:2]
    if sprite.shape[2] == 3:
        sprite = cv2.cvtColor(sprite, cv2.COLOR_BGR2BGRA)
    layers = sprite.astype(np.float32)
    layers[..., :3] *= layers[..., 3:] / 255
    warp = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), angle, scale)
    spread = corners(sprite, x, y, angle, scale)
    left, top = np.clip(spread.min(0) - 2, 0, image.shape[1::-1]).astype(int)
    right, bottom = np.clip(spread.max(0) + 3, 0, image.shape[1::-1]).astype(int)
    image = image.copy()
    if right > left and bottom > top:
        warp[:, 2] += (x - width / 2 - left, y - height / 2 - top)
        drawn = cv2.warpAffine(layers, warp, (right - left, bottom - top))
        under = image[top:bottom, left:right]
        under[:] = np.clip(under * (1 - drawn[..., 3:] / 255) + drawn[..., :3] + 0.5, 0, 255)
    return image


class Sensor:
    """Adds Gaussian noise, from a pool that is shifted at random because drawing it is slow."""

    def __init__(self, sigma=3.0, seed=0):
        self._random = np.random.default_rng(seed)
        self._pool = np.rint(self._random.normal(0, sigma, 4_000_000)).astype(np.int16)

    def __call__(self, image, seed=None):
        """With a `seed`, the noise does not depend on earlier calls."""
        random = self._random if seed is None else np.random.default_rng(seed)
        start = random.integers(self._pool.size - image.size)
        noise = self._pool[start : start + image.size].reshape(image.shape)
        return cv2.add(image, noise, dtype=cv2.CV_8U)


def gap(result, x, y):
    return float(np.hypot(result.center[0] - x, result.center[1] - y))
