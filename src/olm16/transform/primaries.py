"""A quick way from rgb to 16-bit sRGB, for a profile whose channels add their light, as a working space's do.

Little CMS's own short cuts are too coarse, and without them it takes ten times as long.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from olm16.core import srgb
from olm16.core.arrays import Floats, Pixels, grid
from olm16.core.bands import row_slices
from olm16.core.cielab import lab_to_xyz
from olm16.formats.icc import cms

_WHITE = 65535
_CHUNK = 2**14  # pixels, whose floats stay in the processor's cache
_TOLERANCE = 0.2 / 255


class Primaries:
    def __init__(self, profile: bytes, levels: int) -> None:
        ramps = _light(grid(levels, 1) * np.eye(3)[:, None], profile)
        # Little CMS's own sRGB, which is a third of a level from the standard's rounded matrix in the dark.
        ramps = ramps @ np.linalg.inv(_light(np.eye(3), cms.built_in("srgb")))
        ramps[1:] -= ramps[0, 0]  # black's light counts once
        self._lights = (ramps * _WHITE + 0.5 / 3).astype(np.float32)
        self._encoded = np.rint(srgb.encode(np.linspace(0, 1, _WHITE + 1)) * _WHITE).astype(np.uint16)

    @classmethod
    def of(cls, profile: bytes, levels: int, exactly: Callable[[Floats], Floats]) -> Self | None:
        """None unless it gives the sRGB that `exactly` does."""
        primaries, probes = cls(profile, levels), np.rint(grid(12) ** 2 * (levels - 1))
        errors = primaries(probes.astype(np.uint16)) / _WHITE - exactly(probes / (levels - 1))
        return primaries if np.abs(errors).max() < _TOLERANCE else None

    def __call__(self, pixels: Pixels) -> Pixels:
        rows = pixels.reshape(-1, 3)
        results = np.empty(rows.shape, np.uint16)
        for chunk in row_slices(len(rows), _CHUNK):
            red, green, blue = (self._lights[axis].take(rows[chunk, axis], axis=0) for axis in range(3))
            self._encoded.take((red + green + blue).astype(np.intp), mode="clip", out=results[chunk])
        return results.reshape(pixels.shape)


def _light(colours: Floats, profile: bytes) -> Floats:
    return lab_to_xyz(cms.to_lab(colours, profile, "relative", bpc=True))
