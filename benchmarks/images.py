"""Large pictures: olm16 beside ArgyllCMS's cctiff and Little CMS's tificc, with the same table as a link.

With `--large`, they are ten times the size, beside a banner. That takes 17 GB of disk and 10 GB of memory.
"""

import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import tifffile
from imagecodecs import cms_profile
from PIL import Image
from scipy import ndimage

import olm16
from benchmarks.harness import OLM16, corpus, measure, measure_in_turn, report
from olm16.core.lut import Lut
from olm16.formats.icc.write import device_link
from olm16.transform.destination import Destination
from olm16.transform.output_profile import output_profile
from olm16.transform.policy import Policy
from olm16.transform.profiles import SourceProfile
from olm16.transform.sources import UNTAGGED

HEIGHT, WIDTH = 4000, 6000
POSTER, BANNER = (9930, 14_000), (59_055, 11_811)  # A0 and 1 × 5 m, at 300 dpi
INTENTS = ("olm16", "relative")


class Race(NamedTuple):
    name: str
    pixels: np.ndarray  # repeated to fill the size
    size: tuple[int, int]
    calibration: Path
    peers: tuple[str, ...] = ("cctiff", "tificc")
    target: str = ""
    profile: bytes | None = None  # that the picture bears


def photograph() -> np.ndarray:
    """Detail at every scale, more of it in lightness than in colour, and a sensor's grain."""
    random = np.random.default_rng(0)

    def clouds(finest: int) -> np.ndarray:
        field = random.standard_normal((4, 6), np.float32)
        for octave in range(1, finest):
            field = ndimage.zoom(field, 2, order=1)
            field += 0.7**octave * random.standard_normal(field.shape, np.float32)
        return ndimage.zoom(field / field.std(), HEIGHT / len(field), order=1)

    lightness = 125 + 50 * clouds(10)
    planes = (
        lightness + 24 * clouds(7) + 2.5 * random.standard_normal((HEIGHT, WIDTH), np.float32) for _ in "rgb"
    )
    return np.stack([plane.clip(0, 255).astype(np.uint8) for plane in planes], axis=-1)


def rows_of(pixels: np.ndarray, size: tuple[int, int]) -> Iterator[np.ndarray]:
    """Each repetition is a little lighter or darker, as no real picture has the same colours throughout."""
    height, width = size
    for top in range(0, height, 500):
        rows = pixels[top % len(pixels) :][: min(500, height - top)]
        first = top // len(pixels) * -(-width // WIDTH)
        tiles = [rows ^ (first + number) % 32 for number in range(-(-width // WIDTH))]
        yield np.concatenate(tiles, axis=1)[:, :width]


def run(race: Race, folder: Path) -> None:
    job, link, channels = folder / "job.tif", folder / "link.icc", race.pixels.shape[-1]
    tifffile.imwrite(
        job,
        (rows.tobytes() for rows in rows_of(race.pixels, race.size)),
        shape=(*race.size, channels),
        dtype=race.pixels.dtype,
        photometric="rgb" if channels == 3 else "separated",
        planarconfig="contig",
        rowsperstrip=16,
        metadata=None,
        iccprofile=race.profile,
    )
    original = tifffile.memmap(job, mode="r")[:2000:7, ::17] / np.iinfo(race.pixels.dtype).max
    runs = 3 if "--large" in sys.argv else 9
    peers = {
        "cctiff": ["cctiff", "-N", link, job, folder / "cctiff.tif"],  # -N: uncompressed, as the others
        "tificc": ["tificc", f"-w{8 * race.pixels.itemsize}", f"-l{link}", job, folder / "tificc.tif"],
    }
    for intent in INTENTS:
        source = SourceProfile(race.profile) if race.profile else UNTAGGED[channels]
        transform = Policy(race.calibration, olm16.Choices(intent=intent)).transform(source, "image")
        link.write_bytes(device_link(Lut.sample(transform, 33 if channels == 3 else 17, channels)))
        command = [OLM16, "apply", race.calibration, job, "-o", folder / "olm16.tif", "--intent", intent]
        ours, *theirs = measure_in_turn([*command, "--overwrite"], *map(peers.get, race.peers), runs=runs)
        name = f"{race.size[0] * race.size[1] / 1e6:.0f} megapixels, {race.name}, {intent}"
        report(name, f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB", "at most 200 MB")
        for peer, cost in zip(race.peers, theirs, strict=True):
            figure = f"  speed against {peer} ({cost.seconds:.2f} s)"
            report(figure, f"{cost.seconds / ours.seconds:.2f}x", race.target)
        result = tifffile.memmap(folder / "olm16.tif", mode="r")[:2000:7, ::17]
        errors = 255 * np.abs(result / np.iinfo(result.dtype).max - transform(original))
        report(
            "  from exact, in 8-bit levels", f"mean {errors.mean():.3f}, max {errors.max():.2f}", "at most 1"
        )
    for path in folder.glob("*.tif"):
        path.unlink()


def write_progressive(path: Path, pixels: np.ndarray) -> None:
    """With colour at full resolution, which takes the most memory."""
    Image.fromarray(pixels).save(path, quality=90, progressive=True, subsampling=0)


def write_one_strip(path: Path, pixels: np.ndarray) -> None:
    tifffile.imwrite(path, pixels, photometric="rgb", compression="lzw", rowsperstrip=len(pixels))


# Those that are decoded whole, each with its suffix and its writer.
COMPRESSED = {
    "JPEG": ("jpg", lambda path, pixels: path.write_bytes(imagecodecs.jpeg8_encode(pixels, 90))),
    "progressive JPEG": ("jpg", write_progressive),
    "PNG": ("png", lambda path, pixels: path.write_bytes(imagecodecs.png_encode(pixels, 1))),
    "TIFF in one strip": ("tif", write_one_strip),
}


def run_compressed(kind: str, pixels: np.ndarray, calibrations: dict[str, Path], folder: Path) -> None:
    suffix, write = COMPRESSED[kind]
    job, output = folder / f"job.{suffix}", folder / f"olm16.{suffix}"
    write(job, pixels)
    for (device, calibration), intent in product(calibrations.items(), INTENTS):
        Policy(calibration, olm16.Choices(intent=intent)).transform(UNTAGGED[3], "image").table  # noqa: B018
        command = [OLM16, "apply", calibration, job, "-o", output, "--intent", intent, "--overwrite"]
        cost = measure(*command, runs=1)
        figure = f"{pixels[..., 0].size / 1e6:.0f} megapixels, {kind} to {device}, {intent}"
        report(figure, f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB", "at most 1000 MB")
    job.unlink()
    output.unlink()


def tiled(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return np.concatenate(list(rows_of(pixels, size)))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        inkjet, press = folder / "inkjet.olm16", folder / "press.olm16"
        olm16.fit(corpus() / "readings" / "pro1000_opt957.txt", output=inkjet)
        olm16.fit(corpus() / "readings" / "FOGRA51.txt", output=press)
        photo = photograph()
        noise = np.random.default_rng(0).integers(0, 256, photo.shape, np.uint8)
        separated = Policy(press).transform(UNTAGGED[3]).pixels(photo)
        races = [
            Race("8 bits", photo, (10_000, 14_000), inkjet, ("cctiff",), "at least 1.3x, aim: 2x"),
            Race("16 bits", photo.astype("u2") << 8 | noise, (HEIGHT, WIDTH), inkjet, target="1x, aim: 1.5x"),
            Race("cmyk to cmyk", separated, (6250, 8000), press, target="at least 1x"),
        ]
        profiles = cms_profile("adobergb"), cms_profile("adobergb"), output_profile(Destination.of(press))
        races += [
            race._replace(name=f"{race.name}, with a profile", profile=profile)
            for race, profile in zip(races, profiles, strict=True)
        ]
        if "--large" in sys.argv:
            races = [race._replace(size=(5 * race.size[0], 2 * race.size[1])) for race in races]
            races.append(Race("a banner", photo, BANNER, inkjet, ("cctiff",)))
            for size in (BANNER, (5 * POSTER[0], 2 * POSTER[1])):
                run_compressed("JPEG", tiled(photo, size), {"rgb": inkjet, "cmyk": press}, folder)
        else:
            races.append(Race("8 bits", photo, (HEIGHT, WIDTH), inkjet))
            races.append(Race("pure noise", noise, (HEIGHT, WIDTH), inkjet))
            for kind in COMPRESSED:
                devices = {"rgb": inkjet, "cmyk": press} if "JPEG" in kind else {"rgb": inkjet}
                run_compressed(kind, tiled(photo, POSTER), devices, folder)
        for race in races:
            run(race, folder)


if __name__ == "__main__":
    main()
