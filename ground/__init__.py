"""The ground segment. Its public names are those of `ground.api`, loaded on first use."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ground.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return __dir__()
        maybe_public = not name.startswith("_") and find_spec(f"ground.{name}") is None
        if maybe_public and name in (api := import_module("ground.api")).__all__:
            return getattr(api, name)
        raise AttributeError(f"module 'ground' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return import_module("ground.api").__all__
