import numpy as np
import pytest

from olm16.core.lut import Lut
from olm16.rip.pdf.shadings.ramps import fewest_samples

ALONG = np.linspace(0, 1, 5001)[:, None]


def followed(samples):
    return np.stack([np.interp(ALONG[:, 0], np.linspace(0, 1, len(samples)), ink) for ink in samples.T], -1)


@pytest.mark.parametrize("roughness", [0, 0.002, 0.02])
def test_samples_stay_within_a_level_between_the_places_that_were_tried(roughness):
    random = np.random.default_rng(0)
    nodes = Lut.sample(lambda rgb: np.sin(3 * rgb[..., [1, 2, 0, 0]]) ** 2).nodes
    table = Lut((nodes + random.normal(0, roughness, nodes.shape)).clip(0, 1))
    for start, end in random.random((100, 2, 3)):

        def mapping(places, start=start, end=end):
            return table(start + places * (end - start))

        samples = fewest_samples(mapping, 0, 1)
        assert np.abs(followed(samples) - 255 * mapping(ALONG)).max() < 1.01
        assert samples[[0, -1]] == pytest.approx(255 * table([start, end]), abs=0.501)


def test_a_straight_ramp_takes_two_samples_and_a_jump_is_declined():
    assert fewest_samples(lambda places: places * [0.5, 0.1, 0], 0, 2).tolist() == [[0, 0, 0], [255, 51, 0]]
    assert fewest_samples(lambda places: (places > 0.3333) * np.ones(3), 0, 1) is None
