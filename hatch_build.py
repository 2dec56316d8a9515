"""Compiles the pixel loops where there is a C compiler. Without one, olm16 uses numpy."""

import os
import shlex
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDER = Path("src/olm16/transform")
SOURCES = [FOLDER / "interpolate.c", FOLDER / "to_srgb.c"]
LIBRARY = FOLDER / "libpixels.so"
# The last three let the compiler compare several floats at once.
FLAGS = ["-O3", "-shared", "-fPIC", "-fno-trapping-math", "-ffinite-math-only", "-fno-signed-zeros"]


class CompileHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        (Path(self.root) / LIBRARY).unlink(missing_ok=True)
        command = [*shlex.split(os.environ.get("CC", "cc")), *FLAGS, *SOURCES, "-o", LIBRARY]
        try:
            subprocess.run(command, cwd=self.root, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(
                f"Large pictures will be slower, for the pixel loops did not compile: {error}"
            )
            return
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        build_data["artifacts"].append(LIBRARY.as_posix())
