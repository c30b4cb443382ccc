"""The paper's two-particle box in other engines. Each runner returns its relative energy error."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mdlog
from benchmarks.harness import compile_peer

Runner = Callable[[int], float]


def _flat(state: mdlog.State) -> np.ndarray:
    return np.array([state.oscillator_position, *state.positions, state.oscillator_momentum, *state.momenta])


def c_verlet(start: mdlog.State, dt: float, folder: str) -> Runner:
    verlet = compile_peer("box_verlet.c", Path(folder, "box_verlet.so")).verlet
    verlet.restype, verlet.argtypes = ctypes.c_double, [ctypes.c_void_p, ctypes.c_double, ctypes.c_int]
    coordinates = _flat(start)
    return lambda collisions: verlet(coordinates.ctypes.data, dt, collisions)


def heyoka_box(box: mdlog.Box, start: mdlog.State, **options: Any) -> Runner:
    """One terminal event for each gap that can close. The left wall is out of reach, so it is left out.

    A WCA force is switched by a parameter, which its gap's event sets on the way in and on the way out.
    """
    import heyoka

    variables = heyoka.make_vars("X", "x0", "x1", "V", "v0", "v1")
    x, v = variables[:3], variables[3:]
    gaps = [x[1] - x[0], x[2] - x[1], box.length / 2 - x[2]]
    forces = [-box.kT * x[0] / (1.0 + x[0] ** 2), heyoka.expression(0.0), heyoka.expression(0.0)]
    for index, gap in enumerate([] if box.hard else gaps):
        push = heyoka.par[index] * (2.0 * gap**-13.0 - gap**-7.0)
        forces[index] -= push
        if index < 2:
            forces[index + 1] += push
    remaining = [0]

    def on_contact(index: int) -> Callable[[Any, int], bool]:
        def bounce(integrator: Any, direction: int) -> bool:
            state = integrator.state
            if not box.hard:
                integrator.pars[index] = 24.0 if direction < 0 else 0.0
            elif index < 2:
                state[3 + index], state[4 + index] = state[4 + index], state[3 + index]
            else:
                state[5] = -state[5]
            remaining[0] -= direction < 0
            return remaining[0] > 0

        return bounce

    direction = heyoka.event_direction.negative if box.hard else heyoka.event_direction.any
    events = [
        heyoka.t_event(gap - reach, callback=on_contact(index), direction=direction)
        for index, (gap, reach) in enumerate(
            zip(gaps, [box.contact_distance] * 2 + [box.wall_distance], strict=True)
        )
    ]
    equations = list(zip(variables, [*v, *forces], strict=True))
    integrator = heyoka.taylor_adaptive(equations, _flat(start), t_events=events, **options)

    def run(collisions: int) -> float:
        integrator.state[:], integrator.pars[:], integrator.time = _flat(start), 0.0, 0.0
        integrator.reset_cooldowns()
        remaining[0] = collisions
        integrator.propagate_until(1e300)
        X, x0, x1, V, v0, v1 = integrator.state
        return abs(box.energy(mdlog.State([x0, x1], [v0, v1], X, V)) / box.energy(start) - 1)

    return run
