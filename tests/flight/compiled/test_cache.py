import os
import subprocess
import sys

INNER = """
from flight.compiled.kernels import kernel

@kernel
def gain():
    return {}
"""
MIDDLE = """
from flight.compiled.kernels import kernel
from demo.inner import gain

@kernel
def doubled():
    return 2 * gain()
"""
OUTER = """
from flight.compiled.kernels import entry_point
from demo import middle

@entry_point
def answer():
    return middle.doubled()
"""


def test_editing_a_kernel_recompiles_its_cached_callers(tmp_path):
    package = tmp_path / "demo"
    package.mkdir()
    for name, text in {"__init__": "", "middle": MIDDLE, "outer": OUTER}.items():
        (package / f"{name}.py").write_text(text)

    def answer_and_cache_hits(gain):
        inner = package / "inner.py"
        if not inner.exists() or inner.read_text() != INNER.format(gain):
            inner.write_text(INNER.format(gain))
        script = "from demo.outer import answer; print(answer(), len(answer.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_cache_hits(3) == ["6", "0"]
    assert answer_and_cache_hits(3) == ["6", "1"]
    assert answer_and_cache_hits(4) == ["8", "0"]
