"""The transfers of Jones 2013, Tables 4.3, 4.4 and 4.7 to 4.9. Costs are in mm/s, step then ramp.

The baselines are recomputed, independently of this code.
"""

from typing import NamedTuple


class Transfer(NamedTuple):
    start: tuple[str, float]
    target: tuple[str, float]
    days: float
    windows: tuple[float, float]
    baseline: float
    sqp: tuple[float, ...]
    swarm: tuple[float, ...] = ()

    @property
    def name(self):
        return "{} {:g} to {} {:g}".format(*self.start, *self.target)

    @property
    def keys(self):
        names = ("start_axis", "start_m", "target_axis", "target_m", "transfer_s", "windows")
        values = (*self.start, *self.target, 86400 * self.days, list(self.windows))
        return dict(zip(names, values, strict=True))

    def costs(self, method):
        return dict(zip(("step", "ramp"), getattr(self, method), strict=False))


R, N = "radial", "normal"
TRANSFERS = [
    Transfer((R, 12.5), (R, 15), 0.526, (0.07, 0.08), 3.824, (0.59, 0.72), (3.01, 2.75)),
    Transfer((R, 12.5), (R, 25), 1.022, (0.08, 0.07), 15.405, (3.77, 4.41), (6.34, 6.74)),
    Transfer((R, 20), (R, 10), 1.194, (0.07, 0.11), 5.343, (2.60, 3.52), (5.47, 6.22)),
    Transfer((N, 15), (N, 20), 4.805, (0.1, 0.1), 1.889, (0.969, 1.095)),
    Transfer((N, 15), (N, -20), 3.410, (0.1, 0.1), 1.166, (0.641, 0.665)),
    Transfer((N, 25), (N, 12.5), 2.855, (0.1, 0.1), 1.780, (1.700, 1.743)),
    Transfer((N, 7.5), (R, 17.5), 0.93, (0.1, 0), 6.970, (2.63, 2.70)),
    Transfer((N, 15), (R, 15), 0.92, (0.1, 0), 6.584, (2.92,)),
]
