"""The `spheres` command. Ground commands are a plug-in, so the craft never has to load them."""

import sys
from importlib.metadata import entry_points


def main() -> None:
    if sys.argv[1:2] == ["onboard"]:
        from flight.onboard.cli import main as onboard

        raise SystemExit(onboard(sys.argv[2:]))
    entry_points(group="spheres.commands")["ground"].load()()


if __name__ == "__main__":
    main()
