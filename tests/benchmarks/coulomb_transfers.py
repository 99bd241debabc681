"""The transfer tables in docs/planners/coulomb.md, in about 90 s of CPU each.

python -m tests.benchmarks.coulomb_transfers sqp|swarm [KEY=VALUE ...]
"""

import sys
import time
from pathlib import Path

from flight.config.overrides import parse_overrides
from flight.errors import InputError
from ground.planners import parse_plan
from ground.planners.coulomb.transfer.planner import plan
from tests.ground.planners.coulomb.published import TRANSFERS


def outcome(keys):
    try:
        figures = plan(parse_plan(keys, "", Path()), None).figures
    except InputError as error:
        return str(error)
    return (
        f"{1000 * figures['dv_m_s']:.3f} mm/s, {figures['closest_in_orbit_m']:.1f} m, "
        f"{figures['peak_voltage_v'] / 1000:.0f} kV, gap {figures['patch_gap_m']:.0e} m, "
        f"inertial error {figures['inertial_error_m']} m"
    )


def main(method="sqp", *assignments):
    common = {"kind": "coulomb-transfer", "method": method} | parse_overrides(assignments)
    for transfer in TRANSFERS:
        for charge, published in transfer.costs(method).items():
            started_s = time.process_time()
            text = outcome(transfer.keys | common | {"charge": charge})
            cpu_s = time.process_time() - started_s
            print(f"{transfer.name}, {charge} ({published}): {text}, {cpu_s:.0f} s CPU", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
