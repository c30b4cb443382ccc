"""Snapshots and animations of any box, and the other plots of disks and spheres."""

import io
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

from mdlog import Box, InputError, LogOscillator, Simulation, State, ramp
from mdlog.cli import main
from mdlog.plots.gallery import PLOTS
from mdlog.plots.scenes.frames import frames_at

PLANES = [LogOscillator(kT, potential="singular", centre=x) for kT, x in ((2, -4), (1, 4))]
BOXES = {
    "periodic disks": (Box([8, 6], [1, 2] * 5, collisions="hard", periodic="xy"), {}),
    "ball": (
        Box([8, 7, 6], [1, 2], oscillator=LogOscillator(1, dimensions=3), collisions="hard"),
        {"oscillator_energy": 3},
    ),
    "planes": (
        Box([10, 5, 5], particles=20, oscillator=PLANES, collisions="hard", periodic="y"),
        {"oscillator_energy": -1e4},
    ),
}


def simulation(case):
    box, options = BOXES[case]
    return Simulation(box, box.draw_state(kT=1, seed=1, **options))


def pixels(ax):
    """A function from a place on the Axes to the colour that is drawn there."""
    file = io.BytesIO()
    ax.figure.savefig(file, format="png", dpi=ax.figure.dpi)
    image = Image.open(file).convert("RGB")

    def at(x, y):
        column, row = ax.transData.transform((x, y))
        return image.getpixel((int(column), int(image.height - row)))

    return at


def test_disks_have_their_true_size_and_come_in_at_the_other_side(ax):
    box = Box([12, 8], [1, 1], collisions="hard", periodic="y", sigma=2)
    run = Simulation(box, State([[-3, 0], [2, 3.5]], [[1, 0], [0, 0]])).run(2)
    at, white = pixels(run.plot.snapshot(ax, time=1)), (255, 255, 255)
    assert at(-2.9, 0) == at(-2, 0.9) == at(-1.1, 0) != white
    assert at(-3.1, 0) == at(-2, 1.1) == at(-0.9, 0) == at(2, -3.3) == white
    assert at(2, 3) == at(2, -3.7) not in (white, at(-2, 0))
    with pytest.raises(InputError, match="of its own"):
        run.plot.snapshot(ax)


@pytest.mark.parametrize("case", BOXES)
def test_frames_are_the_runs_own_motion_with_a_log_or_without(case):
    run = simulation(case).run(20, sample_interval=0.25)
    unlogged = replace(run, tables={"samples": run.samples})
    for each in (run, unlogged):
        frames = frames_at(each, 0, 10, np.arange(3.0))
        for frame, sample in zip(frames, run.samples[40:49:4], strict=True):
            assert frame.positions == pytest.approx(sample.positions, abs=1e-9)
            assert frame.oscillators == pytest.approx(np.ravel(sample.oscillator_position), abs=1e-9)
            assert frame.kinetic_energies.sum() == pytest.approx(sample.system_energy)


def test_the_log_gives_the_true_motion_of_a_run_that_carried_on():
    going = simulation("planes")
    going.run(7.3)
    run = going.run(100, sample_interval=1)
    [frame] = frames_at(run, 0, 0, np.array([run.samples.time[-1] - 7.3]))
    assert frame.positions == pytest.approx(run.samples.positions[-1], abs=1e-9)


@pytest.mark.parametrize("lengths", [20, [20, 6]])
def test_an_animation_shows_the_pistons_stroke(lengths, tmp_path):
    box = Box(lengths, particles=3, collisions="hard")
    run = Simulation(box, box.draw_state(kT=1, seed=1), protocol=ramp(30, 33, right_wall=-9)).run(33)
    with Image.open(run.plot.animation(tmp_path / "a.gif", duration=3, frames=4, dpi=100)) as film:
        frames = [np.asarray(frame.convert("RGB")).astype(int) for frame in ImageSequence.Iterator(film)]
    # The walls' grey, to within the six bits by which Pillow looks a colour up in the palette.
    grey = [np.count_nonzero(np.all(abs(frame - 178) <= 4, axis=-1)) for frame in frames]
    assert len(frames) == 4 and grey[3] > 2 * grey[0]
    assert np.diff(grey) == pytest.approx((grey[3] - grey[0]) / 3, rel=0.1)
    with pytest.raises(InputError, match="exists"):
        run.plot.animation(tmp_path / "a.gif")


@pytest.mark.slow
def test_the_command_draws_what_suits_spheres(tmp_path, capsys):
    stored = str(simulation("planes").run(100, log=False, directory=tmp_path / "run").directory)
    assert main(["plot", stored, "--dpi", "30"]) == 0
    assert not capsys.readouterr().err
    drawn = {path.stem for path in (tmp_path / "run/plots").iterdir()}
    assert drawn >= {"snapshot", "profiles", "pair-distribution", "heat"} and "animation" not in drawn


def test_the_command_makes_an_animation_on_request(tmp_path):
    stored = str(simulation("planes").run(10, log=False, directory=tmp_path / "run").directory)
    short = ["--frames", "3", "--dpi", "40"]
    assert main(["plot", stored, "-o", str(tmp_path / "a.gif"), *short]) == 0
    assert (
        main(["plot", stored, "animation", "profiles", "--axis", "y", "-o", str(tmp_path / "b"), *short]) == 0
    )
    assert (tmp_path / "a.gif").read_bytes() == (tmp_path / "b/animation.gif").read_bytes()
    assert (tmp_path / "b/profiles.png").exists()


@pytest.mark.parametrize(
    ("case", "refused"),
    [
        ("periodic disks", {"energy-distribution", "momentum-distribution", "energy-exchange", "heat"}),
        ("ball", set()),
        ("planes", {"momentum-distribution"}),
    ],
)
def test_every_plot_is_drawn_or_refused(case, refused):
    run, missing = simulation(case).run(300), set()
    for name, plot in PLOTS.items():
        ax = Figure().subplots()
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                assert plot(run, ax).has_data()
            except InputError:
                missing.add(name)
    assert missing == refused | {"world-lines", "poincare-section", "work"}


def test_the_rates_and_flights_of_one_disk_are_those_of_its_speed(ax):
    box = Box([5, 3], [1], collisions="hard")
    run = Simulation(box, State([[0.1, 0]], [[1, 2]])).run(800)
    [line] = run.plot.collision_rates(ax).lines
    assert list(line.get_xdata()) == ["xlo", "xhi", "ylo", "yhi"]
    assert line.get_ydata() == pytest.approx([1 / 8, 1 / 8, 1 / 2, 1 / 2], rel=0.01)
    # Of every five flights, three go the whole way across y, which takes a time of 1.
    [steps] = run.plot.collision_intervals(Figure().subplots(), bins=[0.01, 0.99, 1.01]).patches
    assert steps.get_data().values[1] * np.log10(1.01 / 0.99) == pytest.approx(3 / 5, rel=0.01)
