"""Painting the transform of the original's rendering over the regions of a converted page that are wrong."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from itertools import count

import numpy as np
from pikepdf import Array, Dictionary, Name, Object

from olm16.core.arrays import Floats, Mask, Pixels
from olm16.rip.pdf.context import Context
from olm16.rip.pdf.mixing import glyphs, layers
from olm16.rip.pdf.mixing.geometry import PixelBox, Window
from olm16.rip.pdf.mixing.instructions import content_of, enclosure
from olm16.rip.pdf.mixing.painting_order import Gap
from olm16.rip.pdf.mixing.planning import Mosaic, Plan, Tile
from olm16.rip.pdf.mixing.renderings import STENCILS, Request, rendered
from olm16.rip.pdf.mixing.stacking import undoing
from olm16.rip.pdf.objects.compression import deflate, deflate_pixels
from olm16.rip.pdf.objects.values import dictionary, edited, entry, has_entries, listed, spell

_SHOWS_TEXT = re.compile(rb"T[jJ]|['\"]")


def compose(plans: Sequence[Plan]) -> None:
    """No page is changed unless all could be rendered."""
    overlays = [_Overlay(plan) for plan in plans]
    work = [(each, mosaic, each.requests(mosaic)) for each in overlays for mosaic in each.plan.mosaics]
    requests = [request for _, _, own in work for request in own]
    with closing(rendered(plans[0].page.context.scratch(), requests)) as pictures:
        for overlay, mosaic, own in work:
            overlay.paint(mosaic, *(next(pictures) for _ in own))
    for overlay in overlays:
        overlay.attach()


def new_picture(context: Context, pixels: Pixels, mask: Object | None = None) -> Object:
    """An image of device values."""
    entries = _image(len(pixels), pixels.shape[1], bits=8, ColorSpace=context.output.definition, Mask=mask)
    return context.store.new(entries, deflate_pixels(pixels))


def placing(name: Name, rectangle: Floats) -> bytes:
    """The instructions that paint an image there."""
    x, y, width, height = rectangle.tolist()
    return b"q %s cm %s Do Q\n" % (spell([width, 0, 0, height, x, y], 5), name.unparse())


def _image(height: int, width: int, bits: int, **entries: object) -> Object:
    image = Dictionary(Type=Name.XObject, Subtype=Name.Image, BitsPerComponent=bits)
    return edited(image, Width=width, Height=height, **entries)


class _Overlay:
    """What is added to a page's own content."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._context = plan.page.context
        self._page = plan.page.converted.page
        self._resources: dict[str, Object] = {}
        self._pictures: defaultdict[Gap | None, list[bytes]] = defaultdict(list)
        self._text: defaultdict[Gap | None, list[bytes]] = defaultdict(list)

    def requests(self, mosaic: Mosaic) -> list[Request]:
        """For all that lies beneath it, mixed; and for the text in that, as a coarse and a fine stencil."""
        page, window = self.plan.page, Window(self.plan.grid, mosaic.box)
        mixed = page.reference
        if mosaic.gap and page.stacking:
            mixed = mixed._replace(content=page.stacking.beneath(mosaic.gap))
        if not any(has_entries(each) and "/Font" in each for each in page.objects):
            return [Request(mixed, window)]
        text = glyphs.text_of(mixed.content or content_of(mixed.page))
        has_forms = b"Do" in text and any(entry(each, "/Subtype") == Name.Form for each in page.objects)
        stencils = mixed._replace(renderer=STENCILS, content=text)
        scales = (1, glyphs.FINENESS) if has_forms or _SHOWS_TEXT.search(text) else ()
        return [
            Request(mixed, window),
            *(Request(stencils, window, glyphs.text_alone, each) for each in scales),
        ]

    def paint(self, mosaic: Mosaic, mixed: Pixels, *stencils: Pixels) -> None:
        window = mosaic.box
        for tile in mosaic.tiles:
            box = tile.box.within(window)
            pixels = mixed[box.slices]
            clip = b"q\n%s re W n\n" % b" re\n".join(spell(each, 2) for each in tile.clip.tolist())
            if stencils and (is_glyph := glyphs.glyph_pixels(stencils[0], box)).any():
                text = self._glyphs(tile, pixels, is_glyph, glyphs.fine_part(stencils[1], box))
                self._text[mosaic.gap] += clip, text, b"Q\n"
                pixels = glyphs.background(pixels, is_glyph)
            picture = new_picture(self._context, tile.transform.for_areas()(pixels))
            self._pictures[mosaic.gap] += clip, self._placed(picture, tile.box), b"Q\n"

    def attach(self) -> None:
        conditions = layers.conditions(self._context.pdf, self.plan.page.objects)
        marks = [
            b"/Artifact BMC\n",
            *(b"/OC %s BDC\n" % self._enter("/Properties", each).unparse() for each in conditions),
        ]

        def painting(gap: Gap | None) -> bytes:
            matrix = b"%s cm\n" % spell(undoing(gap.matrix), 9) if gap else b""
            return b"".join(
                [
                    b"\nq\n",
                    matrix,
                    *marks,
                    *self._pictures[gap],
                    *self._text[gap],
                    b"EMC\n" * len(marks),
                    b"Q\n",
                ]
            )

        content = content_of(self._page)
        parts = listed(entry(self._page, "/Contents"))
        if gaps := sorted(filter(None, self._pictures), key=lambda gap: -gap.offset):
            spliced = bytearray(content)
            for gap in gaps:
                spliced[gap.offset : gap.offset] = painting(gap)
            parts = [self._stream(bytes(spliced))]
        if None in self._pictures:
            before, after = enclosure(content)
            parts = [self._stream(before), *parts, self._stream(after + painting(None))]
        self._page.Contents = Array(parts)
        self._page.Resources = edited(dictionary(self._page, "/Resources"), **self._resources)

    def _glyphs(self, tile: Tile, pixels: Pixels, is_glyph: Mask, bits: Pixels) -> bytes:
        colours = tile.transform(pixels[is_glyph])
        entries = _image(len(bits), 8 * bits.shape[1], bits=1, ImageMask=True, Decode=[1, 0])
        stencil = self._context.store.new(entries, deflate(bits.tobytes()))
        if (colours == colours[0]).all():
            colour = spell(np.divide(colours[0], 255)), b"k" if colours.shape[1] == 4 else b"rg"
            return b" ".join([*colour, self._placed(stencil, tile.box)])
        picture = new_picture(self._context, glyphs.foreground(colours, is_glyph), stencil)
        return self._placed(picture, tile.box)

    def _placed(self, image: Object, box: PixelBox) -> bytes:
        return placing(self._enter("/XObject", image), self.plan.grid.rectangles(box))

    def _stream(self, content: bytes) -> Object:
        return self._context.store.new(Dictionary(), deflate(content))

    def _enter(self, category: str, resource: Object) -> Name:
        """The page's resources may be shared, so it gets a copy of its own."""
        if category[1:] not in self._resources:
            self._resources[category[1:]] = edited(dictionary(entry(self._page, "/Resources"), category))
        entries = self._resources[category[1:]]
        names = (Name(f"/OLM16Composed{number}") for number in count(len(entries)))
        name = next(name for name in names if name not in entries)
        entries[name] = resource
        return name
