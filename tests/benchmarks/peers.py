"""The same open-loop flight in Basilisk and in MuJoCo, each used as efficiently as we know how.

Each function does its set-up, and returns another that flies and gives the final positions.
`step_s` is the longest step; steps also end on every valve edge.
"""

import itertools
import math

import numpy as np
from scipy.spatial.transform import Rotation

from tests.sim.reference import SPHERES

INERTIA = np.array(SPHERES.inertia_kg_m2)


def stretches(pulses, duration_s):
    """Start and end in milliseconds, and which valves are open between them."""
    starts, ends = np.round(1000 * pulses[:, 0]), np.round(1000 * (pulses[:, 0] + pulses[:, 2]))
    edges = np.unique([0, 1000 * duration_s, *starts, *ends]).astype(int).tolist()
    return [
        (start, end, np.isin(range(12), pulses[(starts <= start) & (ends > start), 1]))
        for start, end in itertools.pairwise(edges)
    ]


def basilisk(flights, duration_s, step_s):
    craft = [_basilisk_craft(state, pulses, duration_s, step_s) for state, pulses in flights]
    return lambda: [fly() for fly in craft]


def _basilisk_craft(state, pulses, duration_s, step_s):
    from Basilisk.architecture import messaging
    from Basilisk.simulation import spacecraft, thrusterDynamicEffector
    from Basilisk.utilities import SimulationBaseClass, simIncludeThruster

    simulation, body = SimulationBaseClass.SimBaseClass(), spacecraft.Spacecraft()
    simulation.CreateNewProcess("all").addTask(simulation.CreateNewTask("step", 1_000_000))
    body.hub.mHub, body.hub.IHubPntBc_B = SPHERES.mass_kg, INERTIA.tolist()
    body.hub.r_CN_NInit, body.hub.v_CN_NInit = state[:3].tolist(), state[3:6].tolist()
    body.hub.sigma_BNInit = Rotation.from_quat(state[6:10]).as_mrp().tolist()
    body.hub.omega_BN_BInit = state[10:].tolist()
    factory = simIncludeThruster.thrusterFactory()
    for each in SPHERES.thruster:
        factory.create(
            "Blank_Thruster", each.position_m, each.direction, MaxThrust=each.force_n, MinOnTime=0.0
        )
    thrusters = thrusterDynamicEffector.ThrusterDynamicEffector()
    factory.addToSpacecraft("thrusters", thrusters, body)
    command = messaging.THRArrayOnTimeCmdMsg()
    thrusters.cmdsInMsg.subscribeTo(command)
    simulation.AddModelToTask("step", body, 2)
    simulation.AddModelToTask("step", thrusters, 1)
    simulation.InitializeSimulation()

    # An on-time that runs out inside a step lasts a sixth of a step too long, so valves are
    # opened for ever and shut by the next command.
    orders = []
    for start, end, is_open in stretches(pulses, duration_s):
        payload = messaging.THRArrayOnTimeCmdMsgPayload()
        payload.OnTimeRequest = (1e3 * is_open).tolist()
        steps = math.ceil((end - start) / (1000 * step_s))
        times_ns = np.linspace(1e6 * start, 1e6 * end, steps + 1).round().astype(int).tolist()
        orders.append((payload, times_ns))

    def fly():
        for payload, (start_ns, *ends_ns) in orders:
            command.write(payload, start_ns)
            thrusters.UpdateState(start_ns)
            if step_s == 0.001:  # its own scheduler runs these with no Python between them
                simulation.TotalSim.StepUntilStop(ends_ns[-1], -1)
            else:
                for end_ns in ends_ns:
                    body.UpdateState(end_ns)
        return body.scStateOutMsg.read().r_CN_N

    fly.keep_alive = factory
    return fly


def mujoco(flights, duration_s, step_s):
    import mujoco

    sites = "".join(
        f'<site name="{i}" pos="{_spaced(p)}"/>' for i, p in enumerate(SPHERES.positions_m)
    )
    forces = SPHERES.directions * SPHERES.forces_n[:, None]
    motors = "".join(f'<motor site="{i}" gear="{_spaced(f)} 0 0 0"/>' for i, f in enumerate(forces))
    moments = _spaced(INERTIA[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><option gravity="0 0 0" integrator="RK4"><flag constraint="disable"/></option>'
        f'<worldbody><body><freejoint/><inertial pos="0 0 0" mass="{SPHERES.mass_kg}" '
        f'fullinertia="{moments}"/>{sites}</body></worldbody><actuator>{motors}</actuator></mujoco>'
    )
    craft = []
    for state, pulses in flights:
        data = mujoco.MjData(model)
        data.qpos, data.qvel = state[[0, 1, 2, 9, 6, 7, 8]], state[[3, 4, 5, 10, 11, 12]]
        craft.append((data, stretches(pulses, duration_s)))

    def fly():
        for data, spans in craft:
            for start, end, is_open in spans:
                steps = math.ceil((end - start) / (1000 * step_s))
                data.ctrl, model.opt.timestep = is_open, (end - start) / (1000 * steps)
                mujoco.mj_step(model, data, steps)
        return [data.qpos[:3] for data, _ in craft]

    return fly


def _spaced(numbers):
    return " ".join(repr(float(number)) for number in numbers)
