import json

import pytest

import mdlog
from mdlog.cli import main
from mdlog.config.config import load_config
from mdlog.config.library import ready_configs


@pytest.fixture(autouse=True)
def _in_a_new_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("error::mdlog.MdlogWarning")
@pytest.mark.parametrize("name", ready_configs())
def test_each_runs_and_its_printed_state_starts_another_run(name, capsys):
    assert main(["init", name]) == 0
    fewer = ["ensemble.replicas=20"] * (load_config(f"{name}.toml").ensemble.replicas > 20)
    assert main(["run", f"{name}.toml", "-o", "first", "--set", "run.time=50", *fewer]) == 0
    capsys.readouterr()
    assert main(["info", "first", "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert info["time"] == 50 and info["energy"]["max_relative_error"] < 1e-3

    config = load_config(f"{name}.toml", {"initial": info["state"], "ensemble": None, "run.time": 1})
    assert mdlog.run_config(config).energy.initial[0] == pytest.approx(info["energy"]["final"], rel=1e-12)


def test_the_paper_box_has_the_papers_parameters():
    main(["init", "Paper_Box", "box.toml"])
    config = load_config("box.toml")
    assert config.model == mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="wca")
    assert (config.initial.energy, config.collisions, config.sample_interval) == (75, 2_000_000, 200)


def test_init_lists_and_prints(capsys, tmp_path):
    assert main(["init"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(ready_configs())
    assert main(["init", "hard-rods", "-"]) == 0
    assert capsys.readouterr().out == ready_configs()["hard-rods"]
    assert main(["init", "paper"]) == 2
    assert "paper-box" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_init_overwrites_only_when_asked(tmp_path):
    mine = tmp_path / "paper-box.toml"
    mine.write_text("mine")
    assert main(["init", "paper-box"]) == 2 and mine.read_text() == "mine"
    assert main(["init", "paper-box", "--overwrite"]) == 0
    assert mine.read_text() == ready_configs()["paper-box"]
