"""What a craft really did, noted five times a second; and where that puts it a little later."""

from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float4, Floats, Record
from flight.limits import MAX_THRUSTERS
from sim.geometry import Triple, Versor, plus, times, triple, turned, versor

TRUTH_EVERY_US = 200_000


class Truth(Record):
    t_s: float
    position_m: Float3  # of the body point that the told vehicle file calls the centre of mass
    velocity_m_s: Float3
    quaternion: Float4
    rate_rad_s: Float3
    impulse_n_s: float  # delivered since the start, summed over thrusters
    thruster_impulse_n_s: Annotated[Floats, MAX_THRUSTERS]  # the same, for each


@kernel
def coasted(truth: Truth, span_s: float) -> tuple[Triple, Versor]:
    return (
        plus(triple(truth.position_m), span_s, triple(truth.velocity_m_s)),
        turned(versor(truth.quaternion), times(span_s, triple(truth.rate_rad_s))),
    )
