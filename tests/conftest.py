import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60 if os.environ.get("MDLOG_THOROUGH") else 30,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """All that is imported by now lives to the end, so the garbage collector need not visit it again."""
    gc.freeze()


# Every test in these counts as marked `slow`: they gather long statistics, draw figures or start processes.
SLOW_MODULES = {
    "box": ("large_ensembles", "soft_starts", "statistics"),
    "check": ("calibration", "coordinates", "no_thermostat", "smooth_verdicts"),
    "paper": ("paper",),
    "plots": ("backend", "driven_plots", "ensembles", "files", "options", "scenes", "units"),
    "runs": ("interrupts", "output_size", "progress"),
    "smooth": ("bounds", "change_of_units", "extended_range", "shell"),
    "spheres": ("fluid",),
    "sweep": ("processors", "sweep", "sweep_plots", "warnings"),
    "theory": ("plan_advice", "regions", "smooth_laws"),
    "tuning": ("tuning",),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in SLOW_MODULES.get(item.path.parent.name, ()):
            item.add_marker(pytest.mark.slow)
