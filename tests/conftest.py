import gc
import os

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
