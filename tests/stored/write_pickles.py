"""Pickle one of each thing that a user might: `python write_pickles.py FOLDER`.

The files in pickles-0.1.0/ were written by running this under release 0.1.0. Each holds the thing, and what
`facts` said of it then.
"""

import lzma
import os
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import mdlog
from mdlog import theory
from mdlog.sweep import sweep


def facts(name, thing):
    """Plain values that depend on all of the thing."""
    match name.rpartition("-")[2]:
        case "model":
            return thing.energy(thing.draw_state(5, seed=1)), thing.kT, thing.masses
        case "state":
            return thing.as_dict()
        case "simulation" | "unmoved":
            return thing.time, thing.steps, thing.state.as_dict(), thing.run(time=1).state.as_dict()
        case "run":
            # Only what release 0.1.0 reported.
            info = {key: value for key, value in thing.info().items() if key not in ("versions", "pressure")}
            info["energy"] = {
                key: value for key, value in info["energy"].items() if key not in ("work", "heat")
            }
            counts = {name: int(each.counts.sum()) for name, each in thing.histograms.items()}
            return info, thing.samples.total_energy.tolist(), counts
        case "report":
            return (
                thing.verdict,
                thing.reason,
                thing.samples,
                thing.system_energy and thing.system_energy.gibbs.value,
            )
        case "laws":
            laws = (thing.system_energy, thing.speed, thing.oscillator_momentum)
            return [
                (law.mean, float(law.cdf(0.8)), float(law.pdf(0.8)), float(law.quantile(0.3))) for law in laws
            ]
        case "plan":
            return thing.particles, thing.energy, thing.length, thing.distance
        case "log":
            return thing.array()["time"].tolist()
        case "summary":
            return thing.collisions, thing.duration, thing.left_pressure, thing.heat
        case "sweep":
            return thing.rows
    raise ValueError(name)


def things():
    sys.path.insert(0, str(Path(mdlog.__file__).parents[1] / "tests"))
    from run_kinds import KINDS, simulation

    for kind in ("hard", "singular", "wca", "verlet", "box_ensemble", "coupled", "nose_hoover", "nose"):
        sim = simulation(kind)
        sim.call_at(30.5, id)
        run = sim.run(time=30, sample_interval=0.5)
        yield f"{kind}-simulation", sim
        if kind in ("hard", "coupled", "nose_hoover", "nose"):
            yield f"{kind}-model", run.model
        if kind in ("singular", "coupled"):
            yield from {f"{kind}-state": run.state, f"{kind}-run": run, f"{kind}-report": run.check()}.items()
            yield f"{kind}-unmoved", simulation(kind)
            yield f"{kind}-gibbs-laws", theory.gibbs_laws(run.model)
            yield f"{kind}-exact-laws", theory.exact_laws(run.model, energy=5)
        if kind == "hard":
            yield "log", run.log.select(start=2, stop=25).select(tail=3)
            yield "summary", run.log.summary()
    yield "plan", theory.plan(2)
    yield "sweep", sweep(KINDS["hard"], "sweep", {"initial.energy": [5, 6]}, workers=1)


def main(folder):
    warnings.simplefilter("ignore", mdlog.MdlogWarning)
    folder = Path(folder).absolute()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name, thing in things():
            if name == "sweep":
                thing = type(thing)(Path("sweep"), thing.rows)
            # Pickled first, since `facts` moves a simulation on.
            content = pickle.dumps(thing)
            (folder / f"{name}.xz").write_bytes(lzma.compress(pickle.dumps((content, facts(name, thing)))))


if __name__ == "__main__":
    main(sys.argv[1])
