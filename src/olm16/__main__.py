"""Where the program starts. It loads nothing before Ctrl-C can end it without a traceback."""

import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # there is nothing to clean up yet
    from olm16.cli.process import run_lean

    run_lean(_program)


def _program() -> None:
    from olm16.cli import app

    app.main()


if __name__ == "__main__":
    main()
