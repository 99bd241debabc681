"""The `spheres` command. Ground commands are a plug-in, so the craft never has to load them."""

import signal
import sys
import threading
from typing import Any

INTERRUPTED = 130  # as a shell reports Ctrl-C
_REPEAT_AFTER_S = 0.02


def main() -> None:
    dropped = _repeat_dropped_interrupts()
    try:
        _dispatch(sys.argv[1:])
    except BaseException as error:
        if dropped.is_set() or _comes_of_interrupt(error):
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            raise SystemExit(INTERRUPTED) from None
        raise


def _dispatch(arguments: list[str]) -> None:
    if arguments[:1] == ["onboard"]:
        from flight.onboard.cli import main as onboard

        raise SystemExit(onboard(arguments[1:]))
    from importlib.metadata import entry_points

    try:
        ground = entry_points(group="spheres.commands")["ground"].load()
    except ModuleNotFoundError as error:  # as on a craft's computer
        cure = "only `spheres onboard` runs without it; install spheres-fsw with its dependencies"
        print(f"error: {error.name} is not installed, and {cure}", file=sys.stderr)
        raise SystemExit(2) from None
    ground()


def _repeat_dropped_interrupts() -> threading.Event:
    """Python prints and drops a Ctrl-C that lands in a finaliser or in a callback from C.

    The compiler is full of both, and may then fail for want of what the callback was to do.
    """
    dropped, usual = threading.Event(), sys.unraisablehook

    def hook(unraisable: Any) -> None:
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            dropped.set()
            again = threading.Timer(_REPEAT_AFTER_S, signal.raise_signal, [signal.SIGINT])
            again.daemon = True
            again.start()
        elif not dropped.is_set():
            usual(unraisable)

    sys.unraisablehook = hook
    return dropped


def _comes_of_interrupt(error: BaseException | None) -> bool:
    """An import or a class definition that is interrupted raises an error of its own."""
    while error and not isinstance(error, KeyboardInterrupt | SystemExit):
        error = error.__cause__ or error.__context__
    return isinstance(error, KeyboardInterrupt)


if __name__ == "__main__":
    main()
