"""What a campaign's folder says of itself, so that only the same campaign is resumed in it."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flight.config.textfile import read_text
from flight.errors import InputError
from ground.campaigns.cases import Cases
from ground.outputs import write_new_file
from ground.reports.configuration import flattened

FORMAT_VERSION = 1
_MAX_BYTES = 50_000_000
_FREE_TO_CHANGE = ("description", "campaign.runs", "campaign.case_timeout_s")


def identity_of(cases: Cases) -> dict[str, Any]:
    """All that decides the rows, by dotted key. A file counts by its text, not by its path."""
    scenario = cases.scenario
    config = scenario.resolved() | {"seed": cases.seed}
    identity = {k: v for k, v in flattened(config) if not k.startswith(_FREE_TO_CHANGE)}
    for part, named in scenario.settings.algorithms:
        if isinstance(named, str):
            file, _, name = named.rpartition(":")
            identity[f"algorithms.{part}"] = f"{name} in text {_digest(file)}"
    if "plan.file" in identity:
        identity["plan.file"] = f"text {_digest(identity['plan.file'])}"
    return identity | {"spheres-fsw": version("spheres-fsw")}


def claim_folder(path: Path, cases: Cases) -> None:
    """Write the manifest at `path`; or, if there is one, refuse unless it is this campaign's."""
    identity = identity_of(cases)
    if not path.exists():
        manifest = {"format_version": FORMAT_VERSION, "campaign": identity}
        write_new_file(path, json.dumps(manifest, indent=1) + "\n")
        return
    try:
        manifest = json.loads(read_text(path, _MAX_BYTES))
        format_version, stored = manifest["format_version"], dict(manifest["campaign"])
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path}: is not a campaign's manifest; choose another --out") from None
    if format_version != FORMAT_VERSION:
        raise InputError(f"{path}: has format version {format_version!r:.20}; upgrade spheres-fsw")
    for key in identity | stored:
        if (was := stored.get(key, "not set")) != (now := identity.get(key, "not set")):
            raise InputError(
                f"{path.parent}: holds another campaign, so this one cannot resume there: "
                f"{key} was {was!s:.80} and is now {now!s:.80}; choose another --out"
            )


def _digest(file: str) -> str:
    return hashlib.sha256(read_text(Path(file), _MAX_BYTES).encode()).hexdigest()[:16]
