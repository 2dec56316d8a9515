"""Rewriting a long document's page content ahead, on a second core.

Most pages set nothing but device colours, which takes no other object. A second process drafts their new
content, and that of their larger forms. This one still converts all that they paint, by running through an
outline, and takes a draft if that changed no name and no condition. So the result is the same without drafts.
"""

import logging
import os
import pickle
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from olm16.core.cores import core_count
from olm16.rip.pdf.colours.conditions import Conditions
from olm16.rip.pdf.colours.solids import OPERAND_BYTES, ColourSetting, Result, SolidConverter
from olm16.rip.pdf.colours.spaces import NO_DEFAULTS
from olm16.rip.pdf.content.operators import OperatorReader, split_name
from olm16.rip.pdf.content.rewriter import Rewriter
from olm16.rip.pdf.objects.compression import Encoded, deflate

_log = logging.getLogger(__name__)

FEWEST_PAGES = 100  # for which a second process pays
_OUTLINED = frozenset([b"gs", b"ri", b"Do", b"sh"])


class Draft(NamedTuple):
    content: Encoded | None  # None if it is as it was
    counts: Counter[Result]
    outline: bytes  # the page's content, less its colours, paths and text

    def holds(self, rewriter: Rewriter) -> bool:
        """Converts what it paints, and counts its colours. If it does not hold, the rewriter is spoilt."""
        writer = rewriter.writer
        if rewriter(self.outline) != self.outline or writer.watches_painting or writer.depends_on_inherited:
            return False
        writer.tally(self.counts)
        return True


class PageDrafts(NamedTuple):
    own: Draft | None
    forms: Mapping[tuple[int, int], Draft]  # by object number and generation


NO_DRAFTS = PageDrafts(None, {})


def draft(data: bytes, prelude: bytes, solids: SolidConverter, conditions: Conditions) -> Draft | None:
    """None for content that selects colour spaces, or is not plain in another way."""
    steps = OperatorReader(data).at_once()
    if steps is None:
        return None
    palettes = solids.device_palettes(NO_DEFAULTS, conditions)[1]
    pieces: list[bytes | ColourSetting] = [prelude]
    colours, outline = [], [b"Tf" if b"Tf" in data else b""]
    for before, operator in steps:
        if operator in palettes:
            head = before.rstrip(OPERAND_BYTES)
            colours.append(colour := palettes[operator][before[len(head) :]])
            pieces += head, colour
            continue
        if operator in _OUTLINED:
            head, name = split_name(before)
            outline.append(name + b" " + operator)
            before = before if operator in (b"gs", b"ri") else head + name + b" "
        elif operator == b"Q" and outline[-1] == b"q":
            outline.pop()
        elif operator in (b"q", b"Q"):
            outline.append(operator)
        elif operator:
            return None
        pieces += before, operator
    solids.fill_in()
    content = b"".join(pieces)
    counts = Counter(colour.result for colour in colours)
    return Draft(None if content == data else deflate(content), counts, b" ".join(outline))


@contextmanager
def drafting(
    drafts: Callable[[], Iterator[PageDrafts]], pages: int, scratch: Callable[[], Path]
) -> Iterator[Iterator[PageDrafts]]:
    """What `drafts` yields in a second process; or none for ever, where there is none or it has failed."""
    if pages < FEWEST_PAGES or not _may_fork():
        yield repeat(NO_DRAFTS)
        return
    import multiprocessing

    (path := scratch() / "drafts").touch()
    ready, announce = os.pipe()
    process = multiprocessing.get_context("fork").Process(target=_write, args=(drafts, path, ready, announce))
    try:
        with suppress(OSError):  # no room for another process
            process.start()
        os.close(announce)
        _log.debug("Process %s drafts the content of %d pages.", process.pid, pages)
        with path.open("rb") as file:
            yield (pickle.load(file) if os.read(ready, 1) else NO_DRAFTS for _ in repeat(None))
    finally:
        os.close(ready)
        if process.pid:
            process.kill()
            process.join()


def _may_fork() -> bool:
    """That is safe only on Linux, and without threads. A batch has a process for each core already."""
    if sys.platform != "linux" or core_count() < 2 or threading.active_count() > 1:
        return False
    import multiprocessing

    return multiprocessing.parent_process() is None


def _write(drafts: Callable[[], Iterator[PageDrafts]], path: Path, ready: int, announce: int) -> None:
    """Through a file, since a pipe would hold too few. The first process meets and reports any trouble."""
    os.close(ready)
    with suppress(BaseException), path.open("wb") as file:
        for each in drafts():
            pickle.dump(each, file)
            file.flush()
            os.write(announce, b".")
    os._exit(0)
