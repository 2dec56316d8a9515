"""Small pictures, and what a table should make of them."""

import numpy as np

from olm16.core.coordinates import device_to_rgb
from tests.tables import ROTATE


def noise(channels=3, dtype=np.uint8, size=(20, 37)):
    return np.random.default_rng(channels).integers(0, np.iinfo(dtype).max + 1, (*size, channels), dtype)


def gradient():
    """Smooth enough for JPEG."""
    y, x = np.mgrid[:48, :64]
    return np.stack([40 + 3 * x, 220 - 3 * y, 60 + x + y], axis=-1).astype(np.uint8)


def error(result, original, table=ROTATE):
    """The largest distance, in levels, of patched pixels from the table's exact values."""
    result, original = np.asarray(result), np.atleast_3d(original)
    white = np.iinfo(result.dtype).max
    return np.abs(result - table(device_to_rgb(original / white)) * white).max()
