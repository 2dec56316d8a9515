"""Small jobs, which are nearly all start-up, beside the first release. That comes from git's history."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import olm16
from benchmarks.harness import OLM16, PRESS_DATA, corpus, measure, report

RELEASE = "dd626835b92b"
ROUNDS = 31


def released_program(folder: Path) -> list[object]:
    archive = subprocess.run(["git", "archive", RELEASE, "src"], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "src"], check=True)
    script = folder / "src" / "released.py"  # a script's own folder comes first on the path
    script.write_text("from olm16.cli.app import main\n\nmain()\n")
    return [sys.executable, script]


def small_jobs(folder: Path) -> list[Path]:
    fields = Image.fromarray(np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8))
    pictures = [folder / f"picture.{suffix}" for suffix in ("jpg", "png", "tif")]
    for path in pictures:
        fields.resize((640, 480), Image.Resampling.BILINEAR).save(path)
    jobs = corpus() / "jobs"
    return [jobs / "pdf/pypdf_google-doc-document.pdf", jobs / "ps/groff_color_boxes.ps", *pictures]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = [[OLM16], released_program(folder)]
        devices = {"rgb": corpus() / "readings/pro1000_opt957.txt", "cmyk": PRESS_DATA / "FOGRA39L.ti3"}
        for device, readings in devices.items():
            olm16.fit(readings, output=(calibration := folder / f"{device}.olm16"))
            for job in small_jobs(folder):
                output = folder / f"patched{'.tif' if job.suffix == '.png' else job.suffix}"

                def seconds(*command: object, output: Path = output) -> float:
                    output.unlink(missing_ok=True)
                    return measure(*command, "-o", output, runs=1).seconds

                rounds = [
                    [seconds(*program, "apply", calibration, job) for program in programs]
                    for _ in range(ROUNDS)
                ]
                ratio = statistics.median(ours / theirs for ours, theirs in rounds)
                ours, theirs = np.median(rounds, axis=0)
                figure = f"A small {job.suffix[1:].upper()} for {device}: time against the first release"
                report(figure, f"{ratio:.2f}x ({ours:.3f} s, {theirs:.3f} s)", "at most 1x")


if __name__ == "__main__":
    main()
