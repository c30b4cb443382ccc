"""A box's orbit does not depend on how NumPy was built, or on the code that it picks for a processor."""

import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest

import mdlog
from mdlog.engines.flight import table as flight
from mdlog.engines.rods.wca import table as wca

pytestmark = pytest.mark.usefixtures("no_advice")

# NumPy's routines whose last bit is not fixed by IEEE 754.
INEXACT = "exp expm1 log log1p sin cos tan arcsin power cbrt dot matmul sum mean linalg.norm linalg.solve"


def orbits(collisions):
    """A digest of each kind of box after so many collisions, from an explicit start and from drawn ones."""
    digests = []
    for kind, potential in (("hard", "truncated"), ("wca", "truncated"), ("hard", "singular")):
        oscillator = mdlog.LogOscillator(kT=1.5, mass=1.3, b=0.9, potential=potential)
        few = mdlog.Box(300, [1, 2.3], collisions=kind, oscillator=oscillator)
        many = mdlog.Box(60, [1 + k / 40 for k in range(40)], collisions=kind, oscillator=oscillator)
        for box, start in (
            (few, mdlog.State([-20, 30], [1.1, -2.3], 0.4, 1.7)),
            (few, few.draw_state(7, seed=1, left=1)),
            (few, few.draw_state(7, seed=2, cold=True)),
            (many, many.draw_state(12, seed=3, left=18)),
        ):
            run = mdlog.Simulation(box, start).run(collisions=collisions, samples=False, log=False)
            digests.append(hashlib.sha256(repr(run.state.as_dict()).encode()).hexdigest()[:8])
    return " ".join(digests)


def test_other_vector_instructions_and_blas_kernels_give_the_same_bits():
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    plain = {"NPY_DISABLE_CPU_FEATURES": " ".join(found), "OPENBLAS_CORETYPE": "Nehalem"}
    command = [sys.executable, __file__, "500"]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == orbits(500)


def test_no_inexact_routine_of_numpy_reaches_an_orbit(monkeypatch):
    """Stands in for other versions and processors, by spoiling those routines."""
    expected = orbits(100)
    for name in INEXACT.split():
        module, _, name = name.rpartition(".")
        owner = getattr(np, module) if module else np
        routine = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, f=routine, **named: f(*given, **named) * (1 + 1e-15))
    for module in (flight, wca, mdlog.models.draws.box_shell):
        for each in vars(module).values():
            getattr(each, "cache_clear", int)()
    assert orbits(100) == expected


@pytest.mark.parametrize(
    ("table", "digest"),
    [
        (lambda: flight.flight_table(30)[0], "2080808d5b914dda"),
        (lambda: wca.bounce_table(1e4)[0], "fc5c949800a26da6"),
    ],
)
def test_the_tables_have_the_same_bits_on_every_machine(table, digest):
    """This pins their bits, since a change parts resumed runs. Their accuracy is tested against solvers."""
    assert hashlib.sha256(table().astype("<f8").tobytes()).hexdigest()[:16] == digest


if __name__ == "__main__":
    print(orbits(int(sys.argv[1])))
