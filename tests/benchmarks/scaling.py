"""How start-up, workers and memory scale, through the command line. See docs/performance.md."""

import os
import subprocess
import sys
import tempfile
import time

SPHERES = [sys.executable, "-c", "from flight.launcher import main; main()"]


def measured(*arguments, cache=None):
    """Wall seconds, and the peak memory in MB of the largest process."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with tempfile.TemporaryDirectory() as folder:
        out = [] if arguments == ("--help",) else ["--out", folder]
        began_s = time.perf_counter()
        process = subprocess.Popen([*SPHERES, *arguments, *out], env=environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        assert os.waitstatus_to_exitcode(status) == 0, arguments
        return time.perf_counter() - began_s, usage.ru_maxrss / 1024


def campaign(runs, workers):
    return measured("campaign", "spiral", "--runs", str(runs), "--workers", str(workers))


if __name__ == "__main__":
    print(f"--help: {min(measured('--help')[0] for _ in range(3)):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        print(f"First run: {measured('run', 'spiral', cache=cache)[0]:.1f} s")
    measured("run", "spiral")
    for name, settings in (
        ("Warm run", ()),
        ("Ten times as long", ("--set", "plan.duration_s=1200", "--set", "plan.turns=10")),
    ):
        print("{}: {:.1f} s, {:.0f} MB".format(name, *measured("run", "spiral", *settings)))
    campaign(2, 1)
    results = {
        (runs, workers): campaign(runs, workers) for runs in (100, 1000) for workers in (1, 2)
    }
    for (runs, workers), (wall_s, megabytes) in results.items():
        print(f"{runs} runs on {workers}: {wall_s:.1f} s, {megabytes:.0f} MB")
    one_s, two_s = (results[1000, workers][0] - results[100, workers][0] for workers in (1, 2))
    print(f"Two workers: {one_s / two_s:.2f} times one, start-up left out")
