"""What the tables cost inside Ghostscript, and what large jobs, large pictures and many small jobs cost.

With --large, the pictures, the large job and the number of small jobs are ten times the usual.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import olm16
from benchmarks.harness import OLM16, measure, report
from olm16.formats.cube import write_cube
from olm16.formats.icc.write import device_link
from olm16.rip.ps import ghostscript_startup, startup_file
from olm16.transform.policy import Policy
from tests.conftest import FOGRA39
from tests.jobs import write_job
from tests.tables import ROTATE

COLOURS = 10_000
SIDE = 1000  # of a one-megapixel image
LARGE_JOB_BYTES = 100 * 2**20
PICTURE_PIXELS = 22_000_000
SMALL_JOBS = 200
INTENTS = ("olm16", "relative")
SRGB = """[/CIEBasedABC << /DecodeLMN [{2.2 exp} dup dup] /WhitePoint [0.9505 1 1.089]
/MatrixLMN [0.4124 0.2126 0.0193 0.3576 0.7152 0.1192 0.1805 0.0722 0.9505] >>]"""

random = np.random.default_rng(0)


def solid_colours() -> bytes:
    patches = (
        f"{red:.4f} {green:.4f} {blue:.4f} setrgbcolor {index % 100 * 5} {index // 100 * 5} 5 5 rectfill\n"
        for index, (red, green, blue) in enumerate(random.random((COLOURS, 3)))
    )
    return f"%!PS\n{''.join(patches)}showpage\n".encode()


def photograph(channels: int) -> np.ndarray:
    """Smooth colour with grain, so that no two neighbours are alike."""
    y, x = np.mgrid[0 : 1 : SIDE * 1j, 0 : 1 : SIDE * 1j]
    waves = [
        np.sin((3 + channel) * x + 2 * channel) * np.cos((5 - channel) * y) for channel in range(channels)
    ]
    return (128 + 110 * np.stack(waves, axis=-1) + random.normal(0, 3, (SIDE, SIDE, channels))).clip(0, 255)


def image(space: str, pixels: np.ndarray) -> bytes:
    head = (
        f"%!PS\n{space} setcolorspace 500 500 scale << /ImageType 1 /Width {SIDE} /Height {SIDE}\n"
        f"/BitsPerComponent 8 /Decode [{'0 1 ' * pixels.shape[-1]}] /ImageMatrix [{SIDE} 0 0 {SIDE} 0 0]\n"
        "/DataSource currentfile >> image\n"
    )
    return head.encode() + pixels.astype(np.uint8).tobytes() + b"\nshowpage\n"


def seconds(*files: Path) -> float:
    options = ["-q", "-dSAFER", "-sDEVICE=ppmraw", "-r72", "-o", "/dev/null"]
    return measure("gs", *options, f"--permit-file-read={files[0].parent}/", *files).seconds


def inside_ghostscript(folder: Path) -> None:
    job, portable, linked = folder / "job.ps", folder / "startup.ps", folder / "linked.ps"
    portable.write_bytes(startup_file(Policy(ROTATE)))
    linked.write_bytes(ghostscript_startup(Policy(ROTATE), folder / "link.icc"))
    (folder / "link.icc").write_bytes(device_link(ROTATE, 49))

    job.write_bytes(solid_colours())
    plain = seconds(job)
    for name, startup, target in [("startup file", portable, "at most 3x"), ("device link", linked, "")]:
        cost = seconds(startup, job)
        report(
            f"{COLOURS:,} solid colours, {name}", f"{cost / plain:.1f}x ({cost:.2f} s, {plain:.2f} s)", target
        )

    for name, space, pixels, target in [
        ("rgb photograph", "/DeviceRGB", photograph(3), "under 2 s"),
        ("rgb noise", "/DeviceRGB", random.integers(0, 256, (SIDE, SIDE, 3)), "under 2 s"),
        ("grey photograph", "/DeviceGray", photograph(1), ""),
        ("cmyk photograph", "/DeviceCMYK", photograph(4), "under 2 s"),
        ("CIE-based photograph", SRGB, photograph(3), "under 2 s"),
    ]:
        job.write_bytes(image(space, pixels))
        plain = seconds(job)
        report(f"A megapixel of {name}, startup file", f"{seconds(portable, job) - plain:.2f} s more", target)
        if name == "rgb photograph":
            report(f"A megapixel of {name}, device link", f"{seconds(linked, job) - plain:.2f} s more")


def processor_seconds(*command: object) -> float:
    """Of a command and all its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def patching(folder: Path, scale: int) -> None:
    table, job = folder / "table.cube", folder / "job.ps"
    table.write_bytes(write_cube(ROTATE))
    page = image("/DeviceRGB", photograph(3)).removeprefix(b"%!PS\n")
    for pages in (1, scale * LARGE_JOB_BYTES // len(page) + 1):
        with job.open("wb") as file:
            file.write(b"%!PS-Adobe-3.0\n%%EndComments\n")
            file.writelines(b"%%%%Page: %d %d\n%b" % (number, number, page) for number in range(1, pages + 1))
            file.write(b"%%EOF\n")
        cost = measure(OLM16, "apply", table, job, "-o", folder / "patched.ps", runs=1)
        name = f"apply, {pages * len(page) / 2**20:,.0f} MB of PostScript pictures"
        report(name, f"{cost.megabytes:.0f} MB, {cost.seconds:.1f} s", "stays level")


def large_pictures(folder: Path, press: Path, scale: int) -> None:
    """Processor time of Ghostscript, drawing an A4 page at 300 dpi in the device's inks."""
    side = round((scale * PICTURE_PIXELS) ** 0.5)
    tiles = -(-side // SIDE)
    picture = Image.fromarray(np.tile(photograph(3).astype(np.uint8), (tiles, tiles, 1))[:side, :side])
    picture.save(folder / "photo.pdf", resolution=side / 8, quality=90)
    picture.save(folder / "Pillow.eps")
    jobs = [folder / "Pillow.eps"]
    for program in filter(shutil.which, ["pdftops", "pdftocairo"]):
        jobs.append(folder / f"{program}.eps")
        subprocess.run([program, "-eps", "-level3", folder / "photo.pdf", jobs[-1]], check=True)

    def drawing(job: Path) -> float:
        options = ["-q", "-dSAFER", "-sDEVICE=pamcmyk32", "-r300", "-sPAPERSIZE=a4", "-dEPSFitPage"]
        return processor_seconds("gs", *options, "-o", "/dev/null", job)

    for job in jobs:
        plain = drawing(job)
        for intent in INTENTS:
            output = folder / "patched.eps"
            cost = measure(OLM16, "apply", press, job, "--intent", intent, "-o", output, runs=1)
            name = f"{side**2 / 1e6:.0f} megapixels in {job.stem}'s EPS, {intent}"
            patched = drawing(output)
            report(
                f"{name}: drawing", f"{patched / plain:.1f}x ({patched:.2f} s, {plain:.2f} s)", "at most 3x"
            )
            growth = output.stat().st_size / job.stat().st_size
            report(f"{name}: apply", f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB, file {growth:.1f}x")


def small_jobs(folder: Path, press: Path, scale: int) -> None:
    def batch_and_watch(inbox: Path, *options: str) -> tuple[float, float]:
        for number in range(scale * SMALL_JOBS):
            write_job(inbox / f"{number}{('.pdf', '.pdf', '.ps', '.png')[number % 4]}")
        batch = ["apply", press, inbox, "-o", inbox.with_suffix(".batch")]
        watch = ["watch", press, inbox, inbox.with_suffix(".watch"), "--once", "--settle", "0"]
        return processor_seconds(OLM16, *batch, *options), processor_seconds(OLM16, *watch, *options)

    for intent in INTENTS:
        rounds = [batch_and_watch(folder / f"{intent}-{turn}", "--intent", intent) for turn in range(5)]
        batch, watch = np.min(rounds, axis=0)
        report(
            f"{scale * SMALL_JOBS} small jobs, {intent}: processor time of watch against a batch",
            f"{watch / batch:.2f}x ({watch:.2f} s, {batch:.2f} s)",
            "as a batch",
        )


def main() -> None:
    if not shutil.which("gs"):
        raise SystemExit("This benchmark needs Ghostscript.")
    scale = 10 if "--large" in sys.argv else 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        olm16.save_calibration(olm16.fit(FOGRA39, device="cmyk"), press := folder / "press.olm16")
        inside_ghostscript(folder)
        patching(folder, scale)
        large_pictures(folder, press, scale)
        small_jobs(folder, press, scale)


if __name__ == "__main__":
    main()
