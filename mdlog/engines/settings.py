"""How a model is integrated, as opposed to what the model is."""

from dataclasses import dataclass

from mdlog.errors import InputError
from mdlog.models import checks

MAX_THREADS = 1024


@dataclass(frozen=True)
class Settings:
    """The names are those of the config. `integrators.resolved` holds them to a model."""

    # A name in `integrators.INTEGRATORS`. None: the default for the model.
    integrator: str | None = None
    dt: float | None = None
    order: int = 2
    # None: one for each processor.
    threads: int | None = None
    # Smooth models: steps between histogram counts, whether to follow a tangent vector, and an expression
    # whose upward zero crossings make the Poincaré section.
    histogram_steps: int = 100
    lyapunov: bool = False
    section: str | None = None

    def __post_init__(self) -> None:
        if self.dt is not None:
            checks.set_frozen_fields(self, dt=checks.positive("run.dt", self.dt))
        if self.threads is not None:
            checks.set_frozen_fields(
                self, threads=checks.count("ensemble.threads", self.threads, 1, MAX_THREADS)
            )
        checks.set_frozen_fields(
            self,
            order=checks.count("run.order", self.order),
            histogram_steps=checks.count("run.histogram_steps", self.histogram_steps, 1),
        )
        if self.order == 16 and self.integrator != "adaptive":
            raise InputError(
                'run.order = 16 needs run.integrator = "adaptive". The others take order 2, 4 or 6, with a '
                "shorter run.dt"
            )
        if self.order not in (2, 4, 6, 16):
            raise InputError(
                f'run.order must be 2, 4 or 6, or 16 with run.integrator = "adaptive", not {self.order}'
            )
