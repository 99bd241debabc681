"""What compiled code is written with: records for its data, and decorators for its functions."""

import sys
from importlib.util import find_spec

# Numba takes a mere folder called `coverage`, beside a user's script, for coverage.py, and fails.
if "coverage" not in sys.modules and (_found := find_spec("coverage")) and not _found.origin:
    sys.modules["coverage"] = None  # type: ignore[assignment]
