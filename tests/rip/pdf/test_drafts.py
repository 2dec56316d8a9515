"""A second process changes nothing in the result."""

import multiprocessing
import os

import pytest

from olm16.rip.pdf.content import drafts, pages
from tests.rip.pdf.jobs import FILL, LEFT, form, job, ramp, stream
from tests.rip.pdf.test_colours import SPOT
from tests.tables import ROTATE_CMYK

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")  # the runner may have threads

RESOURCES = f"""/XObject << /F 10 0 R /Inherits 11 0 R /OLM16.0 10 0 R >> /ColorSpace << /C {SPOT} >>
    /Shading << /S << /ShadingType 2 /ColorSpace /DeviceGray /Function {ramp([0], [1])} >> >>
    /ExtGState << /A << /ca 0.5 /OPM 1 >> /O << /OP true /OPM 1 >>
        /M << /SMask << /S /Alpha /G 10 0 R >> >> >>"""
PLAIN = [f"1 0 0 rg {FILL} q q Q 0 G Q 1 0 K", f"q /A gs /F\nDo Q /S sh 0 0 0 1 k {LEFT} /T 9 Tf", FILL]
OTHERS = [
    f"/C cs {FILL}",
    f"/O gs 1 1 1 rg {FILL}",
    f"/M gs {FILL}",
    "/OLM16.0 Do",
    "1 g % comment",
    "(never closed",
    [12, 13],
    [12],
]
SOURCE = job(
    PLAIN[0],
    RESOURCES,
    form(f"0 1 0 rg {FILL}"),
    form(f"0.5 0 0 sc {FILL}"),
    stream("", "1 0 0 rg"),
    stream("", FILL),
    more_pages=PLAIN[1:] + OTHERS,
)


@pytest.fixture
def forked(monkeypatch):
    monkeypatch.setattr(drafts, "FEWEST_PAGES", 1)
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs fork")
    monkeypatch.setattr(drafts, "_may_fork", lambda: True)


@pytest.mark.parametrize("black", ["keep", "table"])
def test_drafts_give_the_same_file_and_summary(patch, request, monkeypatch, black):
    alone = patch(SOURCE, ROTATE_CMYK, black=black, transparency="keep")
    request.getfixturevalue("forked")
    received = []
    load = drafts.pickle.load
    monkeypatch.setattr(drafts.pickle, "load", lambda file: received.append(load(file)) or received[-1])
    together = patch(SOURCE, ROTATE_CMYK, black=black, transparency="keep")
    assert all(each.own for each in received[: len(PLAIN)])
    assert (together.data, together.summary) == (alone.data, alone.summary)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("before", ["", "0 0 1 rg", "/O gs", "/C cs"])
def test_so_do_the_drafts_of_forms(patch, request, monkeypatch, before):
    contents = [
        *PLAIN,
        *OTHERS[:-2],
        "1 0 0 rg /Inherits Do",
        "/Inherits Do",
        "q 1 0 0 rg Q(a)Tj.5 G/Inherits Do",
    ]
    names = " ".join(f"/N{number} {12 + number} 0 R" for number in range(len(contents)))
    source = job(
        before + "".join(f" /N{number} Do" for number in range(len(contents))),
        RESOURCES.replace("/XObject <<", f"/XObject << {names}"),
        *map(form, [f"0 1 0 rg {FILL}", f"0.5 0 0 sc {FILL}", *contents]),
    )
    alone = patch(source, ROTATE_CMYK, transparency="keep")
    request.getfixturevalue("forked")
    monkeypatch.setattr(pages, "LEAST_DRAFTED_BYTES", 0)
    held, holds = [], drafts.Draft.holds
    monkeypatch.setattr(drafts.Draft, "holds", lambda *given: held.append(holds(*given)) or held[-1])
    together = patch(source, ROTATE_CMYK, transparency="keep")
    assert before == "/O gs" or sum(held) >= len(PLAIN)
    assert (together.data, together.summary) == (alone.data, alone.summary)


def test_a_form_that_inherits_a_colour_space_is_not_drafted_over(patch, forked):
    pdf = patch(
        job("0 0 0 rg /Inherits Do", RESOURCES, form(""), form("1 0 0 sc")), transparency="keep"
    ).open()
    assert pdf.pages[0].Resources.XObject.Inherits.read_bytes().strip() == b"0.25 0.1 1 rg"


def test_the_job_goes_on_if_the_second_process_dies(patch, request, monkeypatch):
    alone = patch(SOURCE, transparency="keep")
    request.getfixturevalue("forked")
    monkeypatch.setattr(drafts, "deflate", lambda data: os._exit(9))
    assert patch(SOURCE, transparency="keep").data == alone.data
