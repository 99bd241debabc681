"""The `spheres` command. Ground commands are a plug-in, so the craft never has to load them."""

from importlib.metadata import entry_points


def main() -> None:
    entry_points(group="spheres.commands")["ground"].load()()
