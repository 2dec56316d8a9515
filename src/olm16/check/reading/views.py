"""The renderings of one job. Each starts only when a page asks for it, and most never do."""

from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from pikepdf import Object, Pdf

from olm16.check.pixels import largest
from olm16.check.reading import layers, pdf_spaces, probes, tags, variants
from olm16.check.reading.layers import Layer
from olm16.check.reading.tags import Paint, TagLegend
from olm16.check.reading.variants import Change
from olm16.core.arrays import Mask, Pixels
from olm16.core.errors import GhostscriptError
from olm16.formats.files import open_input, write_file
from olm16.formats.job_kinds import job_kind
from olm16.formats.pdf import open_pdf
from olm16.formats.scratch import scratch_folder
from olm16.render.blending import overprints, painted_objects, render_mixed
from olm16.render.ghostscript import Page, Space, render_pages
from olm16.render.profiles import one_minus_profile

_NO_SMOOTHING = (
    "-dInterpolateControl=0"  # of images: it mixes colours, which a transform does not commute with
)
_QPDF_PAPER = "-sDEFAULTPAPERSIZE=letter"  # what a page without a MediaBox has in every rewritten PDF
_RELATIVE = ("-dRenderIntent=1", "-dBlackPtComp=1")
_NO_COMPENSATION = "-dBlackPtComp=0"
_PAGES_TO_SKIP = 4  # further than this, starting Ghostscript again is quicker than reading on

Pages = Generator[Page, None, None]
Profiles = Mapping[Space, bytes]


class PageCursor:
    """A job's pages, to be asked for in rising order."""

    def __init__(self, start: Callable[..., Pages], can_jump: bool) -> None:
        self._start = start
        self._can_jump = can_jump
        self._pages: Pages | None = None
        self._current: Page | None = None

    def __getitem__(self, number: int) -> Pixels:
        if self._current and self._can_jump and number > self._current.number + _PAGES_TO_SKIP:
            self.close()
        self._pages = self._pages or self._start(pages=f"{number}-")
        while self._current is None or self._current.number < number:
            self._current = next(self._pages, None)
            if self._current is None:
                raise GhostscriptError(f"The job gave a page {number} once, but not when rendered again.")
        return self._current.pixels

    def close(self) -> None:
        if self._pages:
            self._pages.close()
        self._pages = self._current = None


@dataclass(eq=False)
class _Workshop:
    """What the views of one job share, whatever their layer and resolution."""

    job: Path
    password: str
    timeout: float
    startup: Path | None
    folder: Path
    stack: ExitStack
    legend: TagLegend = field(default_factory=TagLegend)
    files: dict[Hashable, Path] = field(default_factory=dict)
    cursors: dict[Hashable, PageCursor] = field(default_factory=dict)
    found: dict[Hashable, bool] = field(default_factory=dict)
    _names: "count[int]" = field(default_factory=count)

    @cached_property
    def pdf(self) -> Pdf | None:
        is_pdf = job_kind(self.job) == "pdf"
        return self.stack.enter_context(open_pdf(self.job, self.password)) if is_pdf else None

    def file(self, key: Hashable, write: Callable[[Path], None]) -> Path:
        if key not in self.files:
            path = self.folder / f"file-{next(self._names)}"
            write(path)
            self.files[key] = path
        return self.files[key]


@dataclass(frozen=True)
class Views:
    """A job as it is, or one layer of it. Overprinting is off, unless a rendering says otherwise."""

    _shop: _Workshop
    dpi: float
    layer: Layer | None = None

    @property
    def job(self) -> Path:
        return self._shop.job

    @property
    def pdf(self) -> Pdf | None:
        """None for PostScript."""
        return self._shop.pdf

    def page_object(self, number: int) -> Object | None:
        return self.pdf.pages[number - 1].obj if self.pdf and number <= len(self.pdf.pages) else None

    def holds_any(self, wanted: Callable[[Any], bool]) -> bool:
        """Whether this is true of a dictionary, stream or array of a PDF."""
        if wanted not in self._shop.found:
            self._shop.found[wanted] = self.pdf is not None and any(
                map(wanted, variants.containers(self.pdf))
            )
        return self._shop.found[wanted]

    @cached_property
    def may_overprint(self) -> bool:
        if self.pdf:
            return self.holds_any(overprints)
        with open_input(self.job) as file:
            return any(
                b"setoverprint" in block for block in iter(lambda: file.read(2**20) + file.readline(256), b"")
            )

    def in_layer(self, layer: Layer) -> "Views":
        return replace(self, layer=layer)

    def at(self, dpi: float) -> "Views":
        return replace(self, dpi=dpi)

    def pages(self, space: Space, pages: str | None = None, bits: int = 8) -> Pages:
        """In device values. Colours of another space come as Ghostscript converts them."""
        return self._render(space=space, pages=pages, bits=bits)

    def rgb_pages(self, pages: str | None = None) -> Pages:
        """In rgb*: cmyk by the 1-minus relation, and managed colours as sRGB."""
        return self._render(**_as_rgb(), pages=pages)

    def device(self, space: Space, change: Change | None = None) -> PageCursor:
        return self._cursor(("device", space, change), space=space, change=change)

    def rgb(self, *switches: str, change: Change | None = None) -> PageCursor:
        return self._cursor(("rgb", switches, change), **_as_rgb(*switches), change=change)

    def overprinted(self, space: Space = "cmyk") -> PageCursor:
        """With overprinting simulated."""
        return self._cursor(("overprinted", space), space=space, overprint=True)

    def with_overprint(self, number: int, pixels: Pixels) -> Pixels:
        """A page in device values, with overprinting put in where it shows."""
        shows = self.overprint_shows(number, pixels.shape)
        if not shows.any():
            return pixels
        overprinted = self.overprinted("rgb" if pixels.shape[-1] == 3 else "cmyk")[number]
        return np.where(
            shows[..., None], overprinted * pixels.dtype.type(np.iinfo(pixels.dtype).max // 255), pixels
        )

    def overprint_shows(self, number: int, shape: tuple[int, ...]) -> Mask:
        page = self.page_object(number)
        if not self.may_overprint or (page and not any(map(overprints, painted_objects(page)))):
            return np.zeros(shape[:2], bool)
        if page is None:
            knocked_out = self.device("cmyk")[number]
        else:  # simulation alone changes the tints of a PDF's spots, so it must stay on
            knocked_out = self._cursor("knocked out", space="cmyk", overprint=True, change=layers.knock_out)[
                number
            ]
        overprinted = self.overprinted()[number]
        return np.asarray(
            largest(np.maximum(overprinted, knocked_out) - np.minimum(overprinted, knocked_out)) > 2
        )

    def composite(self, space: Space, profiles: Profiles) -> PageCursor:
        """Mixed in a blending space, with overprinting simulated if that is cmyk."""
        key = "composite", space, tuple(profiles.items())
        return self._cursor(key, space=space, profiles=profiles, is_mixed=True)

    def tags(self) -> PageCursor:
        """Shows how each pixel was painted, for `paints` to read."""
        switches = ["-dDeviceGrayToK=false", "-dColorAccuracy=0", _NO_COMPENSATION, *self._lab_output()]
        for number, (channels, name) in enumerate({1: "Gray", 3: "RGB", 4: "CMYK"}.items()):
            switches += self._profile(f"Default{name}", tags.tag_profile(number, channels))
        if not self.pdf:
            switches += ["-dRenderIntent=1", f"--permit-file-write={self._legend_file}"]
        change = partial(pdf_spaces.show_tags, legend=self._shop.legend)
        probe = partial(probes.show_tags, self._legend_file)
        return self._cursor("tags", space="cmyk", switches=switches, change=change, probe=probe)

    def paints(self, colours: Pixels) -> list[Paint | None]:
        """What these colours of the tags' rendering stand for. None is a mixture."""
        return self._shop.legend.read(colours, None if self.pdf else probes.read_legend(self._legend_file))

    def values(self, first_tint: int | None = 0) -> PageCursor:
        """The job's own values as inks: grey as 1 - K, and rgb as 1 - CMY.

        Spots show four of their tints; or with None, their alternate's values in 16 bits.
        """
        return self._cursor(
            ("values", first_tint),
            space="cmyk",
            bits=16 if first_tint is None else 8,
            switches=["-dUseFastColor"],
            change=partial(pdf_spaces.show_values, first_tint=first_tint),
            probe=partial(probes.show_values, first_tint),
        )

    def lab(self) -> PageCursor:
        """CIELAB in the last three channels, in 16 bits. It was shrunk to fit by the factor in the first."""
        unchanged = self._profile("DefaultCMYK", tags.lab_output_profile())
        return self._cursor(
            "lab",
            space="cmyk",
            bits=16,
            switches=["-dRenderIntent=1", _NO_COMPENSATION, *self._lab_output(), *unchanged],
            change=partial(pdf_spaces.show_values, first_tint=None, with_transfer=False),
            probe=probes.show_lab,
        )

    @property
    def _legend_file(self) -> Path:
        return self._shop.folder / f"legend-{self.dpi}"

    def _lab_output(self) -> list[str]:
        return self._profile("OutputICC", tags.lab_output_profile())

    def _profile(self, role: str, profile: bytes) -> list[str]:
        path = self._shop.file(profile, partial(write_file, data=profile))
        return [f"--permit-file-read={path}", f"-s{role}Profile={path}"]

    def _cursor(self, name: Hashable, **options: Any) -> PageCursor:
        key = name, self.layer, self.dpi
        if key not in self._shop.cursors:
            cursor = self._shop.cursors[key] = PageCursor(
                partial(self._render, name, **options), bool(self.pdf)
            )
            self._shop.stack.callback(cursor.close)
        return self._shop.cursors[key]

    def _render(
        self,
        name: Hashable = None,
        *,
        switches: Sequence[str] = (),
        change: Change | None = None,
        probe: Callable[[], bytes] | None = None,
        is_mixed: bool = False,
        **options: Any,
    ) -> Pages:
        """A PDF is rendered with the `change`, and PostScript behind the `probe`."""
        shop, startup = self._shop, self._shop.startup
        if probe and not self.pdf:
            before = b"" if startup is None else startup.read_bytes() + b"\n"
            startup = shop.file((name, self.dpi), partial(write_file, data=before + probe()))
        if not is_mixed:
            options.setdefault("overprint", False)
        render: Callable[..., Pages] = render_mixed if is_mixed else render_pages
        return render(
            self._variant(name, change),
            dpi=self.dpi,
            startup=startup,
            password=shop.password,
            timeout=shop.timeout,
            switches=[_NO_SMOOTHING, *[_QPDF_PAPER] * bool(self.pdf), *switches],
            **options,
        )

    def _variant(self, name: Hashable, change: Change | None) -> Path:
        changes = [change] if change else []
        if self.layer:
            changes.insert(0, partial(layers.unblend, layer=self.layer))
        if not (changes and self.pdf):
            return self.job
        write = partial(variants.write_variant, self.job, password=self._shop.password, changes=changes)
        return self._shop.file((name if change else None, self.layer), write)


def _as_rgb(*switches: str) -> dict[str, Any]:
    return {"space": "rgb", "profiles": {"cmyk": one_minus_profile()}, "switches": [*_RELATIVE, *switches]}


@contextmanager
def open_views(
    job: Path, dpi: float, *, password: str, timeout: float, startup: Path | None = None
) -> Iterator[Views]:
    with scratch_folder() as folder, ExitStack() as stack:
        yield Views(_Workshop(job, password, timeout, startup, folder.resolve(), stack), dpi)
