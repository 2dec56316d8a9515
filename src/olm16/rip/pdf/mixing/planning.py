"""What to compose on each page: the survey's regions, as tiles at the print's resolution."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from pikepdf import Object

from olm16.core import limits
from olm16.core.arrays import Floats, Mask, Pixels
from olm16.core.diagnostics import Diagnostic, Option
from olm16.core.errors import LimitError
from olm16.rip.pdf.ledger import BLENDING
from olm16.rip.pdf.mixing import plates
from olm16.rip.pdf.mixing.excerpts import Variant, unchanged
from olm16.rip.pdf.mixing.geometry import Grid, PixelBox, Window, dilated, runs, tiles
from olm16.rip.pdf.mixing.mixtures import MixtureTransform, packed
from olm16.rip.pdf.mixing.pages import MixingPage
from olm16.rip.pdf.mixing.painting_order import Bounds, Gap
from olm16.rip.pdf.mixing.renderings import Request, rendered
from olm16.rip.pdf.mixing.survey import VISIBLE, MixedRegion, MixingSurvey, PagePair, needs_survey
from olm16.rip.pdf.mixing.variants import marking_spots, without_blending, without_mixing

DPI = 300
BAND_PIXELS = 10_000_000  # rendered at a time: A4 at 300 dpi fits

_MOST_PIXELS = 100_000_000  # on one page, unless the user chose the resolution
_HEIGHTS = (6, 2, 1)  # in the stacking order, on one page: each has a rendering of its own
_SURVEY_DPI = 100  # finds small text and hairlines
_SURVEY_CELLS = (600_000, 4_000_000)  # a small page gets a finer grid, and a poster a coarser one


class Tile(NamedTuple):
    box: PixelBox  # in the print's pixels
    clip: Floats  # rectangles on the page
    transform: MixtureTransform
    band: int

    @property
    def bounds(self) -> Bounds:
        corners = self.clip[:, :2]
        return *corners.min(axis=0).tolist(), *(corners + self.clip[:, 2:]).max(axis=0).tolist()


class Mosaic(NamedTuple):
    """Tiles that are cut from one rendering, and lie at one height."""

    tiles: list[Tile]
    gap: Gap | None  # none if they lie on top

    @property
    def box(self) -> PixelBox:
        return PixelBox.union([tile.box for tile in self.tiles])


@dataclass
class Plan:
    page: MixingPage
    grid: Grid
    mosaics: list[Mosaic] = field(default_factory=list)
    covered_spots: set[str] = field(default_factory=set)  # whose plates the tiles knock out
    spared_spots: set[str] = field(default_factory=set)  # kept plates, over which a wrong mixture is left


def plan_pages(pages: Sequence[MixingPage]) -> list[Plan]:
    """For those that may be wrong."""
    surveys = [_PageSurvey(page) for page in _doubtful(pages)]
    requests = [request for survey in surveys for request in survey.requests.values()]
    with closing(rendered(pages[0].context.scratch(), requests)) as pictures:
        return [survey.plan({role: next(pictures) for role in survey.requests}) for survey in surveys]


def print_grid(page: MixingPage, share: float = 1) -> Grid:
    """The grid on which so much of a page becomes pixels."""
    chosen = page.policy.choices.flatten_dpi
    grid = Grid.of(page.original.page, chosen or DPI)
    pixels = grid.whole.area * share
    if chosen is None:
        most = min(_MOST_PIXELS, limits.IMAGE_PIXELS.value)
        return grid if pixels <= most else grid.at(max(math.floor(DPI * math.sqrt(most / pixels)), 1))
    if pixels > limits.IMAGE_PIXELS.value:
        raise LimitError(
            Diagnostic(
                "flattening-too-large",
                "{pages} would take {pixels:,.0f} pixels at {dpi:g} dpi. Lower {option}, or leave it out to "
                "get a resolution that fits.",
                pages=[page.number],
                pixels=pixels,
                dpi=chosen,
                option=Option("flatten_dpi"),
            )
        )
    return grid


def _doubtful(pages: Sequence[MixingPage]) -> list[MixingPage]:
    """Whole books have black text that overprints, and one rendering shows that most pages are right."""
    plain = [
        page
        for page in pages
        if not page.has("overprint", "interpolated image", *BLENDING) and page.transforms[0].keeps_black
    ]
    requests = [Request(page.converted, Window(grid := _survey_grid(page), grid.whole)) for page in plain]
    with closing(rendered(pages[0].context.scratch(), requests)) as pictures:
        right = [page for page in plain if not needs_survey(next(pictures), page.transforms[0].ink_limit)]
    return [page for page in pages if page not in right]


class _PageSurvey:
    def __init__(self, page: MixingPage) -> None:
        self._page = page
        self._grid = _survey_grid(page)
        self._spots = {True: set[str](), False: set[str]()}  # by whether they are kept
        for space in plates.spot_spaces(page.objects):
            self._spots[plates.is_kept(page.policy, space)].update(plates.spot_names(space))

        window = Window(self._grid, self._grid.whole)
        variants: dict[str, Variant] = {"page": unchanged, "unmixed": without_mixing}
        if page.policy.choices.transparency != "exact" and page.has("alpha", "soft mask"):
            variants["unblended"] = without_blending
        self.requests: dict[tuple[str, object], Request] = {}
        for role, variant in variants.items():
            self.requests[role, "original"] = Request(page.reference, window, variant)
            self.requests[role, "converted"] = Request(page.converted, window, variant)
        for kept in filter(self._spots.get, self._spots):
            variant = marking_spots(partial(self._is_spot, kept))
            self.requests["spots", kept] = Request(page.reference, window, variant)

    def plan(self, pictures: dict[tuple[str, object], Pixels]) -> Plan:
        def pair(role: str) -> PagePair:
            return PagePair(pictures[role, "original"], pictures[role, "converted"])

        def inked(kept: bool) -> Mask:
            plain = pictures["page", "original"]
            return np.asarray(packed(pictures.get(("spots", kept), plain)) != packed(plain))

        page = self._page
        unblended = pair("unblended") if ("unblended", "original") in pictures else None
        visible = VISIBLE[page.policy.choices.transparency]
        survey = MixingSurvey(pair("page"), pair("unmixed"), unblended, page.transforms, visible)
        regions = list(survey.regions(margin=max(round(self._grid.dpi / _SURVEY_DPI), 1)))
        if not regions:
            return Plan(page, self._grid)
        spared, covered = dilated(inked(kept=True)), inked(kept=False)
        plan = Plan(page, print_grid(page, sum(each.mask.sum() for each in regions) / self._grid.whole.area))
        for box, mask, _ in regions:
            plan.spared_spots |= self._spots[True] if (mask & spared[box.slices]).any() else set()
            mask &= ~spared[box.slices]
            plan.covered_spots |= self._spots[False] if (mask & covered[box.slices]).any() else set()
        if found := [tile for region in regions for tile in self._tiles(region, plan.grid)]:
            plan.mosaics = _mosaics(page, found)
        return plan

    def _is_spot(self, kept: bool, space: Object) -> bool:
        return bool(plates.spot_names(space)) and plates.is_kept(self._page.policy, space) == kept

    def _tiles(self, region: MixedRegion, grid: Grid) -> Iterator[Tile]:
        """Tiles overlap by a cell, or a viewer that smooths edges would show a line between them."""
        rows = math.ceil(self._grid.whole.height / math.ceil(grid.whole.area / BAND_PIXELS))
        for band in range(region.box.top // rows, (region.box.bottom - 1) // rows + 1):
            first, end = (max(edge * rows - region.box.top, 0) for edge in (band, band + 1))
            for tight in tiles(region.mask[first:end]):
                box = tight.moved(first, 0).grown(1, region.mask.shape)
                box = PixelBox.around(region.mask[box.slices]).moved(box.top, box.left)
                place = box.moved(region.box.top, region.box.left)
                clip = runs(region.mask[box.slices]) + np.repeat([place.top, place.left], 2)
                yield Tile(
                    grid.covering(place, self._grid), self._grid.rectangles(clip), region.transform, band
                )


def _mosaics(page: MixingPage, tiles: list[Tile]) -> list[Mosaic]:
    """Each tile as low as it can lie, as far as that does not cost much more rendering."""

    def at(gaps: list[Gap | None]) -> list[Mosaic]:
        found = defaultdict(list)
        for tile, gap in zip(tiles, gaps, strict=True):
            found[tile.band, gap].append(tile)
        return [Mosaic(members, gap) for (_, gap), members in found.items()]

    def pixels(mosaics: list[Mosaic]) -> int:
        return sum(mosaic.box.area for mosaic in mosaics)

    on_top = at([None] * len(tiles))
    if page.stacking is None:
        return on_top
    areas = [tile.bounds for tile in tiles]
    ways = (at(page.stacking.gaps(areas, most)) for most in _HEIGHTS)
    return next((way for way in ways if pixels(way) <= pixels(on_top) + BAND_PIXELS // 2), on_top)


def _survey_grid(page: MixingPage) -> Grid:
    grid = Grid.of(page.original.page, _SURVEY_DPI)
    usual, most = (math.sqrt(cells / grid.whole.area) for cells in _SURVEY_CELLS)
    return grid.at(_SURVEY_DPI * min(int(np.clip(usual, 1, 3)), most))
