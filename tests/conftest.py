import gc
import importlib
import os

import pytest
from effort import trials
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=trials(30, 60),
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """All that is imported by now lives to the end, so the garbage collector need not visit it again."""
    gc.freeze()


@pytest.fixture(scope="module")
def no_advice():
    """Runs give no warnings of a poor thermostat. To work those out takes longer than a short run does."""
    # First, so that it binds the real `end_warnings` for the tests that follow.
    importlib.import_module("mdlog.analysis.verdict.check")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mdlog.theory.setup_warnings.setup_warnings", lambda model, state, driven=False: [])
        patch.setattr("mdlog.analysis.end_warnings.end_warnings", lambda run: [])
        yield
