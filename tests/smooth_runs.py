"""Models and short cuts shared by the tests of the smooth engine."""

from dataclasses import replace

import numpy as np

from mdlog.engines.integrators import make_engine
from mdlog.engines.settings import Settings
from mdlog.models.coupled import Coupled
from mdlog.models.nose import Nose, NoseHoover
from mdlog.models.oscillator import LogOscillator
from mdlog.models.state import COORDINATES, State
from mdlog.models.system import System

QUARTIC = System([1], "x^4/4")
HARMONIC = System([1], "x^2/2")
PAIR = System([1, 2], "x1^4/4 + x2^2/2 + x1*x2/4")
PAPER_START = State([2], [1], -1, -1)
PLANAR = LogOscillator(kT=1.25, mass=1.5, b=0.8, dimensions=2)
PLANAR_START = State([1, -0.5], [0.5, 1], [-1, 0.5], [0.25, -1])


def paper(g):
    return Coupled(QUARTIC, LogOscillator(kT=1), g=g)


CASES = {
    "method two": (paper("sin(x^4/4)"), State([1.2], [1], -1, -1)),
    "momentum coupling": (Coupled(PAIR, PLANAR, g=["x1*cos(p2)", "sin(x2) + p1^2/4"]), PLANAR_START),
    "method one": (Coupled(PAIR, PLANAR, h="exp(-(x1 - X1)^2 - (x2 - X2)^2) / 2"), PLANAR_START),
    "singular": (
        Coupled(PAIR, LogOscillator(kT=0.5, dimensions=2, potential="singular"), g=["x1/4", "x2/4"]),
        State([1, -0.5], [0.5, 1], [2, 0], [0, 1]),
    ),
    "hoover": (NoseHoover(PAIR, kT=0.8, mass=1.5), State([1, -0.5], [0.5, 1], 0.1, 0.3)),
    "chain": (NoseHoover(PAIR, kT=0.8, mass=1.5, chain=3), State([1, -0.5], [0.5, 1], 0, [0.3, -1, 0.6])),
    "nose": (Nose(PAIR, kT=0.8, mass=1.5), State([1, -0.5], [0.5, 1], 1.3, 0.3)),
}
LINE = LogOscillator(kT=1.25, mass=1.5, b=0.8, potential="singular")
BUMP = "exp(-(x1 - X1)^2 - (x2 - X2)^2) / 2"
ADAPTIVE_CASES = {
    "space": (
        Coupled(
            QUARTIC,
            LogOscillator(1, dimensions=3, potential="singular"),
            g=["2*sin(2*x)", "2*cos(3*x)", "2*sin(x + 1)"],
        ),
        State([0.3], [0.7], [-1, -0.6, -0.6], [0.8, 0.3, -0.7]),
    ),
    "plane, h": (Coupled(PAIR, replace(PLANAR, potential="singular"), h=BUMP), PLANAR_START),
    "truncated": CASES["method two"],
    "line, g": (Coupled(PAIR, LINE, g="sin(x1) + x2/2"), State([1, -0.5], [0.5, 1], -0.5, 0.25)),
    "line, h": (Coupled(PAIR, LINE, h="exp(-(x1 - X)^2) / 2"), State([1, -0.5], [0.5, 1], -1, 0.25)),
}


def engine(model, starts, **settings):
    return make_engine(model, [starts] if isinstance(starts, State) else starts, Settings(**settings))


def drive(engine, until, times=()):
    """The tables filled on the way to `until`, and the failure if there was one."""
    times, pieces = np.array(times, float), {name: [] for name in engine.tables}
    while True:
        piece = engine.advance(until, collisions=None, sample_times=times, log=False)
        times = times[piece.sampled :]
        for name, rows in piece.rows.items():
            pieces[name].append(rows.copy())
        if piece.done or piece.failure:
            return {name: np.concatenate(rows) for name, rows in pieces.items()}, piece.failure


def after(model, start, time, **settings):
    running = engine(model, start, **settings)
    assert drive(running, time)[1] is None
    return running.states()[0]


def flat(state):
    return np.concatenate([np.ravel(getattr(state, name)) for name in COORDINATES])


def unflat(vector, particles):
    return State(*np.split(vector, np.cumsum([particles, particles, len(vector) // 2 - particles])))
