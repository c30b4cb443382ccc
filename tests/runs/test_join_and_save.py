import copy
import pickle
from dataclasses import replace

import pytest
from run_kinds import KINDS, assert_same_files, assert_same_run, contents, simulation

from mdlog import InputError, MdlogWarning, Simulation, join, open_run, resume, run_config


@pytest.mark.parametrize("kind", KINDS)
def test_joined_runs_equal_one_and_save_and_resume_as_it_would(kind, tmp_path):
    sim = simulation(kind)
    sim.run(time=1 / 3, sample_interval=0.7)
    twin = copy.deepcopy(sim)
    whole = twin.run(time=9, sample_interval=0.7, directory=tmp_path / "whole")
    run = join(sim.run(time=time, sample_interval=0.7) for time in (0.1, 4.9, 4))
    assert_same_run(run, whole)
    assert_same_run(pickle.loads(pickle.dumps(run)).save(tmp_path / "saved"), whole)
    assert_same_run(open_run(tmp_path / "saved", verify=True), whole)
    assert_same_run(resume(tmp_path / "saved", time=20), resume(tmp_path / "whole", time=20))
    assert_same_files(tmp_path / "saved", tmp_path / "whole")


def test_joined_runs_are_judged_as_one(tmp_path):
    sim = simulation("hard")
    sim.run(collisions=500, sample_interval=2, directory=tmp_path)
    parts = [open_run(tmp_path), sim.run(collisions=1500, sample_interval=2)]
    assert str(join(parts).check()) == str(simulation("hard").run(collisions=2000, sample_interval=2).check())


@pytest.mark.parametrize("kind", ["hard", "box_ensemble"])
@pytest.mark.parametrize(("intervals", "common"), [((0.2, 0.5, 0.1), 1), ((1 / 3, 2 / 3, 1), 2)])
def test_differing_intervals_are_thinned_to_their_common_multiples(kind, intervals, common, tmp_path):
    sim = simulation(kind)
    with pytest.warns(MdlogWarning, match=f"only the samples that are {common} apart"):
        run = join([sim.run(time=3.3, sample_interval=interval) for interval in intervals])
    assert run.samples.tobytes() == simulation(kind).run(9.9, sample_interval=common).samples.tobytes()
    longer = resume(run.save(tmp_path).directory, time=15)
    assert longer.samples.tobytes() == simulation(kind).run(15, sample_interval=common).samples.tobytes()


def test_a_table_that_one_run_lacks_is_left_out():
    sim = simulation("hard")
    with pytest.warns(MdlogWarning, match="kept no collisions"):
        run = join([sim.run(5, sample_interval=1, log=log) for log in (False, True)])
    assert list(run.tables) == ["samples"]


def test_what_is_not_one_simulation_is_refused():
    sim, other = simulation("hard"), simulation("hard", {"initial.seed": 2})
    first, second, third = (sim.run(2, sample_interval=1) for _ in range(3))
    other.run(2, sample_interval=1)
    for runs, cause in [
        ([], "one or more runs"),
        (first, "one or more runs"),
        ([first, sim], "one or more runs"),
        ([first, first], "starts at time 0"),
        ([first, third], r"runs\[1\] does not go on from runs\[0\]: it starts at time 4"),
        ([second, first], "starts at time 0"),
        ([first, other.run(2)], "different starts"),
        ([first, Simulation(sim.model, first.state).run(2)], "different starts"),
        ([first, Simulation(replace(sim.model, length=13), first.state).run(2)], "models differ"),
        ([third, sim.run(2, sample_interval=0.37)], "too few multiples in common"),
    ]:
        with pytest.raises(InputError, match=cause):
            join(runs)


def test_a_saved_config_run_has_the_files_of_a_streamed_one(tmp_path):
    run_config(KINDS["box_ensemble"], tmp_path / "streamed")
    run_config(KINDS["box_ensemble"]).save(tmp_path / "saved")
    for name in ("config.toml", "mdlog-run.json", "start.npz", "samples.npy", "collisions.npy"):
        assert contents(tmp_path / "saved")[name] == contents(tmp_path / "streamed")[name]


def test_an_interrupted_run_is_saved_with_its_end(tmp_path):
    sim = simulation("wca")
    sim.call_at(5, lambda sim: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.run(time=20, sample_interval=0.7)
    assert not sim.last_run.save(tmp_path).finished
    assert_same_run(resume(tmp_path), run_config(KINDS["wca"]))


def test_saving_replaces_a_run_only_when_asked(tmp_path):
    old, new = run_config(KINDS["hard"], tmp_path), run_config(KINDS["wca"])
    with pytest.raises(InputError, match="already holds a run"):
        new.save(tmp_path)
    with pytest.raises(InputError, match="already stored"):
        old.save(tmp_path, overwrite=True)
    new.save(tmp_path, overwrite=True)
    assert_same_run(open_run(tmp_path), new)
