"""`check` of large pictures, and how soon a soft proof shows. `--large` checks ten times the size."""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pikepdf
import tifffile
from PIL import Image

import olm16
from benchmarks.harness import OLM16, corpus, measure, report
from olm16.workflows.preflight import soft_proof

_SIZES = {"50-megapixel": (5774, 8660), "A0 (139-megapixel)": (9933, 14043)}
_LARGE_SIZES = {"500-megapixel": (18_260, 27_380)}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calibration = folder / "press.olm16"
        olm16.save_calibration(olm16.fit(corpus() / "readings/FOGRA51.txt"), calibration)
        if "--large" not in sys.argv:
            _proofs(calibration, folder)
        for label, size in (_LARGE_SIZES if "--large" in sys.argv else _SIZES).items():
            _pictures(calibration, label, size, folder)


def _pictures(calibration: Path, label: str, size: tuple[int, int], folder: Path) -> None:
    pixels = _photograph(*size)
    tifffile.imwrite(folder / "picture.tif", pixels, photometric="rgb")
    Image.fromarray(pixels).save(folder / "picture.jpg", quality=90)
    del pixels
    for (kind, suffix), intent in product({"TIFF": "tif", "JPEG": "jpg"}.items(), ("olm16", "relative")):
        job, patched = folder / f"picture.{suffix}", folder / f"patched.{suffix}"
        measure(OLM16, "apply", calibration, job, "-o", patched, "--intent", intent, runs=1)
        cost = measure(OLM16, "check", calibration, job, patched, "--intent", intent, runs=1)
        report(
            f"check of a {label} {kind}, {intent}", f"{cost.megabytes:.0f} MB, {cost.seconds:.1f} s", "400 MB"
        )


def _photograph(width: int, height: int) -> np.ndarray:
    """Smooth fields of colour, with grain."""
    random = np.random.default_rng(0)
    fields = Image.fromarray(random.integers(8, 240, (40, 30, 3), np.uint8))
    pixels = np.array(fields.resize((width, height), Image.Resampling.BILINEAR))
    pixels += np.resize(random.integers(0, 8, 1_000_003, np.uint8), pixels.shape)
    return pixels


def _proofs(calibration: Path, folder: Path) -> None:
    """In this process, as the app has them, with the transforms built."""
    with pikepdf.open(corpus() / "jobs/pdf/pypdf_GeoTopo-komprimiert.pdf") as pdf:
        del pdf.pages[100:]
        pdf.save(folder / "book.pdf")
    Image.fromarray(_photograph(2480, 3508)).save(folder / "photograph.pdf", resolution=300)
    intents = [olm16.Choices(intent=intent) for intent in ("relative", "perceptual")]
    for choices in intents:
        soft_proof(calibration, folder / "photograph.pdf", choices=choices)
    for label, job, page in (
        ("page 31 of 100", "book.pdf", 31),
        ("a full-page photograph", "photograph.pdf", 1),
    ):
        for which, choices, target in zip(
            ("first proof", "another intent"), intents, ("2 s", "1 s"), strict=True
        ):
            start = time.perf_counter()
            proof = soft_proof(calibration, folder / job, page, choices=choices)
            proof.original, proof.with_warnings()
            report(f"soft proof, {label}: {which}", f"{time.perf_counter() - start:.2f} s", target)


if __name__ == "__main__":
    main()
