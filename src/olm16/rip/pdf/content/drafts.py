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
from collections.abc import Callable, Iterable, Iterator, Mapping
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
_SAVE = b"q", ()

_Colour = tuple[ColourSetting, bytes]  # with its operator


class Draft(NamedTuple):
    content: Encoded | None  # None if it is as it was
    counts: Counter[Result]
    outline: bytes  # the content, less its paths, its text and the colours that only those use
    new_outline: bytes  # what that is to become

    def holds(self, rewriter: Rewriter) -> bool:
        """Converts what it paints, and counts its colours. If it does not hold, the rewriter is spoilt."""
        writer = rewriter.writer
        writer.is_counting = False
        outline = rewriter(self.outline)
        if outline != self.new_outline or writer.watches_painting or writer.depends_on_inherited:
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
    colours, outline = [], _Outline(b"Tf" if b"Tf" in data else b"")
    current: list[_Colour | None] = [None, None]  # for fills, and for strokes
    saved = []
    for before, operator in steps:
        if operator in palettes:
            head, palette = before.rstrip(OPERAND_BYTES), palettes[operator]
            colours.append(colour := palette[before[len(head) :]])
            current[palette.side] = colour, operator
            pieces += head, colour
            continue
        if operator in _OUTLINED:
            head, name = split_name(before)
            outline.add(name + b" " + operator, filter(None, current) if operator == b"Do" else ())
            before = before if operator in (b"gs", b"ri") else head + name + b" "
        elif operator == b"q":
            saved.append(current[:])
            outline.save()
        elif operator == b"Q":
            current = saved.pop() if saved else current
            outline.restore()
        elif operator:
            return None
        pieces += before, operator
    solids.fill_in()
    content = b"".join(pieces)
    counts = Counter(colour.result for colour in colours)
    return Draft(None if content == data else deflate(content), counts, *outline.texts())


class _Outline:
    """Operators, each after the colours that it needs: a form inherits them."""

    def __init__(self, start: bytes) -> None:
        self._steps: list[tuple[bytes, tuple[_Colour, ...]]] = [(start, ())]

    def add(self, text: bytes, colours: Iterable[_Colour]) -> None:
        self._steps.append((text, tuple(colours)))

    def save(self) -> None:
        self._steps.append(_SAVE)

    def restore(self) -> None:
        if self._steps[-1] is _SAVE:
            self._steps.pop()
        else:
            self._steps.append((b"Q", ()))

    def texts(self) -> tuple[bytes, bytes]:
        """With the original colours, and with the converted ones."""
        old: list[bytes | ColourSetting] = []
        new: list[bytes | ColourSetting] = []
        for text, colours in self._steps:
            if colours:
                old += b" q", *(colour.operands + operator for colour, operator in colours), b" %s Q" % text
                new += b" q", *(colour for colour, _ in colours), b" %s Q" % text
            else:
                old.append(b" " + text)
                new.append(b" " + text)
        return b"".join(old), b"".join(new)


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
