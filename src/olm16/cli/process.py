"""Settings for a process that is ours alone. Most jobs are short, so its start and end are much of them."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress


def run_lean(program: Callable[[], None]) -> None:
    """Run the program, and end the process without taking each module apart."""
    # Our matrices are small: more threads cost start-up time, and on a busy machine they spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes some 100,000 objects and no garbage.
    gc.set_threshold(200_000)
    # Once it has freed a block this large, glibc keeps smaller ones instead of asking the system each time.
    bytes(2**24)
    code: object = None

    @atexit.register  # the first to be registered is the last to run, so all cleaning up is done by then
    def leave() -> None:
        if isinstance(code, int):  # a crash, or an exit with a message, is left to Python
            with suppress(OSError, ValueError):
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()
                os._exit(code)

    try:
        _on_a_roomy_stack(program)
        code = 0
    except SystemExit as ending:
        code = ending.code or 0
        raise


def _on_a_roomy_stack(program: Callable[[], None]) -> None:
    """CPython keeps frames in chunks of 16 KB, and maps and frees one at each call that crosses an end.

    A loop that happens to lie there is several times slower. After an oversized frame, the chunk is twice
    that size, and its second half holds all the others.
    """

    def call() -> None:
        program()

    call.__code__ = call.__code__.replace(co_stacksize=2**14)
    call()
