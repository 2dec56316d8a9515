"""A slow conversion of 8-bit cmyk, which is asked for each colour about once. A picture repeats most."""

from collections.abc import Callable

import numpy as np

from olm16.core.arrays import Pixels

_SLOT_BITS = 22
_SCATTER = np.uint32(2654435761)  # the golden section of 2³², so that like colours fall far apart


class Remembered:
    """Call it on `(..., 4)` pixels for `convert`'s three channels. Several threads may do so at once."""

    def __init__(self, convert: Callable[[Pixels], Pixels]) -> None:
        self._convert = convert
        # Each slot is one word, so it is never half written: a colour, its result, and a byte that is 1.
        self._slots = np.zeros(2**_SLOT_BITS, np.uint64)

    def __call__(self, pixels: Pixels) -> Pixels:
        colours = np.ascontiguousarray(pixels).view(np.uint32).ravel()
        found = self._slots.take(_slot_of(colours))
        entries = found.view(np.uint8).reshape(-1, 8)
        (missing,) = np.nonzero((found.view(np.uint32)[::2] != colours) | (entries[:, 7] == 0))
        if len(missing):
            new, which = np.unique(colours[missing], return_inverse=True)
            inks = new.view(np.uint8).reshape(-1, 4)
            learnt = np.hstack([inks, self._convert(inks), np.ones_like(inks[:, :1])]).view(np.uint64).ravel()
            self._slots[_slot_of(new)] = learnt
            found[missing] = learnt[which]
        return np.stack([entries[:, at] for at in (4, 5, 6)], axis=-1).reshape(*pixels.shape[:-1], 3)


def _slot_of(colours: Pixels) -> Pixels:
    return colours * _SCATTER >> 32 - _SLOT_BITS
