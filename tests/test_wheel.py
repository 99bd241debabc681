"""The wheel holds all that an installed copy needs, and nothing that was built."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = {".py", ".toml", ".js", ".css", ".c", ".h", ".ld", ".typed"}
LITTER = ("flight/firmware/build/board.elf", "flight/__pycache__/step.cpython-311.pyc")


@pytest.mark.slow
def test_the_wheel_is_the_source_and_no_more(tmp_path):
    copy, expected = tmp_path / "copy", set()
    for folder in ("flight", "sim", "ground", "config"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for path in copy.rglob("*"):
        if path.suffix in SOURCES or path.name == "Makefile":
            name = path.relative_to(copy).as_posix()
            expected.add(f"flight/shipped{name[6:]}" if name.startswith("config/") else name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    for name in LITTER:
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).touch()

    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps"]
    subprocess.run([*pip, copy, "--wheel-dir", tmp_path], check=True)

    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == expected
    assert names >= {
        "flight/shipped/scenarios/spiral.toml",
        "flight/shipped/vehicles/spheres.toml",
        "ground/reports/page/assets/charts.js",
        "flight/firmware/Makefile",
        "flight/firmware/stm32f405/memory.ld",
    }
