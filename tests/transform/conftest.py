import pytest

import olm16
from olm16.core.arrays import grid
from olm16.transform import compiled
from tests import devices


@pytest.fixture(scope="session")
def matte():
    """An rgb inkjet with a weak black."""
    return olm16.fit(devices.read(devices.matte, noise=0))


@pytest.fixture(scope="session")
def four_inks():
    return olm16.fit(devices.read(devices.press, grid(6, 4).reshape(-1, 4), noise=0), ink_limit=270)


@pytest.fixture
def _compiled(peer):
    if not compiled.is_available():
        peer("cc")
        pytest.skip("needs olm16 to be installed again, now that there is a compiler")


@pytest.fixture(params=["compiled", "numpy"])
def _each_way(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(compiled, "is_available", lambda: False)
    else:
        request.getfixturevalue("_compiled")
