"""What a tracker that has gone wrong makes of a true pose."""

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float4, Record
from sim.geometry import Triple, Versor, plus, product, put, triple, versor


class Lies(Record):
    told: bool  # whether there has been any; until then the rest is unused
    flip: Float4  # of the markers' frame, about its own axes
    mirror: Float3  # -1 on each lab axis that is reversed, and 1 on the others
    origin_m: Float3  # the tracker's, through which the mirrors pass
    jump_m: Float3
    freezes: int  # under way
    has_last: bool
    last_m: Float3
    last_quaternion: Float4


@kernel
def falsified(lies: Lies, place: Triple, q: Versor) -> tuple[Triple, Versor]:
    """A mirror M makes an attitude R into M R M, which is again a rotation."""
    if lies.freezes and lies.has_last:
        return triple(lies.last_m), versor(lies.last_quaternion)
    if lies.told:
        sx, sy, sz = triple(lies.mirror)
        x, y, z = plus(place, -1.0, triple(lies.origin_m))
        place = plus(triple(lies.origin_m), 1.0, (sx * x, sy * y, sz * z))
        place = plus(place, 1.0, triple(lies.jump_m))
        x, y, z, w = product(q, versor(lies.flip))
        q = sy * sz * x, sz * sx * y, sx * sy * z, w
    lies.has_last = True
    put(lies.last_m, place)
    put(lies.last_quaternion, q)
    return place, q
