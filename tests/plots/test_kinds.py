from mdlog.plots.gallery import PLOTS
from mdlog.plots.kinds import BY_KIND


def test_the_kinds_name_every_plot_and_no_other():
    # These three go by what is done in a run, and not by its kind.
    by_run = {"profiles", "heat", "work"}
    assert {name for row in BY_KIND.values() for name in row.suited} == set(PLOTS) - by_run
