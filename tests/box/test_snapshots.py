"""Snapshots by name, and their upgrade from format 1."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from box_oracles import flat
from box_samples import KINDS, random_box

import mdlog
from mdlog.engines.base import NO_TIMES
from mdlog.engines.events.records import members, with_replica
from mdlog.engines.events.snapshots import Field, fill_from_snapshot
from mdlog.engines.integrators import make_engine
from mdlog.engines.rods.arrangement import arrange
from mdlog.engines.rods.event_replica import EventReplica
from mdlog.engines.rods.log_rows import collision_dtype
from mdlog.engines.rods.stored import DERIVED, EVENT_FIELDS, VERLET_FIELDS
from mdlog.engines.rods.verlet import VerletReplica
from mdlog.engines.settings import Settings
from mdlog.storage.upgrade_rods import from_format_1

STORED = Path(__file__).parents[1] / "stored"
CUT = STORED / "format-1-cut"
each_cut_run = pytest.mark.parametrize("name", ["bounce", "cluster", "magnified", "verlet", "killed"])
BOUNCING = 1


def advance(engine, time):
    while not engine.advance(time, collisions=None, sample_times=NO_TIMES, log=False).done:
        pass


def upgraded(name):
    with np.load(CUT / name / "checkpoint.npz") as archive:
        old = {key.removeprefix("engine/"): archive[key] for key in archive if key.startswith("engine/")}
    return from_format_1(old)


def test_every_member_is_stored_or_declared_as_derived():
    box, start = random_box(2, "wca")
    given = (arrange(box, start),)
    for replica, fields, derived in [
        (EventReplica(*given), EVENT_FIELDS, DERIVED),
        (VerletReplica(*given, 0.1, lambda: None), VERLET_FIELDS, ()),
    ]:
        found = [path for name, each in replica.state.items() for path, *_ in members(each.dtype, f"{name}.")]
        assert sorted(found) == sorted([*(field.member for field in fields), *derived])
        assert len({field.name for field in fields}) == len(fields)


@pytest.mark.parametrize("kind", KINDS)
def test_a_snapshot_is_plain_and_carries_a_new_engine_on(kind):
    box, start = random_box(2, *kind)
    first, second = (make_engine(box, [start, start.reversed()], Settings()) for _ in range(2))
    advance(first, 30)
    snapshot = first.snapshot()
    assert all(array.dtype.kind in "fi" and len(array) == 2 for array in snapshot.values())
    advance(first, 60)
    second.restore(snapshot)
    assert second.time == 30
    advance(second, 60)
    assert second.states() == first.states()


def test_a_later_field_gets_its_default():
    structs = {"walls": np.ones((2, 3), [("position", "f8"), ("speed", "f8")])}
    fields = [Field("wall_position", "walls.position"), Field("wall_speed", "walls.speed", default=0.25)]
    fill_from_snapshot(structs, fields, {"wall_position": np.full((2, 3), 7.0)})
    assert structs["walls"].tolist() == [[(7, 0.25)] * 3] * 2


@pytest.mark.parametrize("spoil", [None, lambda array: array[:, :1], lambda array: array.astype("f4")])
def test_a_missing_or_misshapen_field_is_refused_and_changes_nothing(spoil):
    box, start = random_box(2, "wca")
    engine = make_engine(box, [start], Settings())
    snapshot = engine.snapshot()
    velocity = snapshot.pop("velocity")
    advance(engine, 5)
    states = engine.states()
    with pytest.raises(mdlog.InputError, match="'velocity'"):
        engine.restore(snapshot | ({"velocity": spoil(velocity)} if spoil else {}))
    assert engine.states() == states


@pytest.mark.parametrize(("name", "ensemble"), [("hard", False), ("wca", False), ("box_ensemble", True)])
def test_the_log_has_the_columns_of_format_1(name, ensemble):
    hard = mdlog.open_run(STORED / "format-1" / name).model.hard
    stored = np.load(STORED / "format-1" / name / "collisions.npy")
    row = collision_dtype(hard=hard)
    assert (with_replica(row) if ensemble else row) == stored.dtype


def test_the_stored_runs_were_cut_where_their_names_say():
    assert (upgraded("bounce")["gap_mode"] == BOUNCING).any()
    cluster = upgraded("cluster")
    assert (cluster["cluster_last"] - cluster["cluster_first"]).max() >= 2
    assert upgraded("magnified")["scale_exponent"].min() > 0
    assert upgraded("verlet")["pair_potential"].any()
    killed, whole = ((CUT / name / "collisions.npy").stat().st_size for name in ("killed", "bounce"))
    assert killed > whole
    assert len(mdlog.open_run(CUT / "killed").collisions) == len(mdlog.open_run(CUT / "bounce").collisions)


@each_cut_run
def test_an_upgraded_engine_is_in_the_stored_state(name):
    run = mdlog.open_run(CUT / name)
    engine = make_engine(run.model, run.starts, run.settings)
    engine.restore(upgraded(name))
    assert (engine.time, engine.collisions) == (run.time, run.collision_count)
    for found, stored in zip(engine.states(), run.states, strict=True):
        # Not to the bit, since another maths library may round differently.
        np.testing.assert_allclose(flat(found), flat(stored), rtol=1e-12)


@each_cut_run
@pytest.mark.filterwarnings("ignore::mdlog.MdlogWarning")
def test_a_cut_run_resumes_as_if_unbroken(name, tmp_path):
    before = mdlog.open_run(CUT / name)
    end = before.time + 2
    resumed = mdlog.resume(shutil.copytree(CUT / name, tmp_path / "run"), time=end)
    unbroken = mdlog.Simulation(before.model, before.starts, **vars(before.settings)).run(end)
    assert len(resumed.collisions) == len(unbroken.collisions) > len(before.collisions)
    for column in unbroken.collisions.dtype.names:
        np.testing.assert_allclose(resumed.collisions[column], unbroken.collisions[column], atol=1e-6)
    for found, expected in zip(resumed.states, unbroken.states, strict=True):
        # The phase of the tiny orbit is set by rounding, in which versions differ. Its energy is not.
        known = slice(-1 if name == "magnified" else None)
        np.testing.assert_allclose(flat(found)[known], flat(expected)[known], rtol=0, atol=1e-6)
        energy = before.model.oscillator_energy
        assert energy(found) == pytest.approx(energy(expected), rel=0, abs=1e-6)
