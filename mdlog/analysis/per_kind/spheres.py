"""The analysis of disks or spheres in a box."""

import numpy as np
from numpy.typing import NDArray

from mdlog.analysis.exhaustion import Exhaustion, exhaustions, sphere_gaps
from mdlog.analysis.per_kind.base import JudgedStretch, Pools
from mdlog.analysis.per_kind.box import BoxAnalysis
from mdlog.analysis.pools import pools
from mdlog.analysis.stretch import shell_energies
from mdlog.arrays import Array, Rows
from mdlog.errors import InputError
from mdlog.models.box import Box
from mdlog.models.state import State
from mdlog.running.record import Record
from mdlog.theory import kept_momenta
from mdlog.theory.law import MicrocanonicalLaws
from mdlog.theory.obstacles import Obstacle, obstacle
from mdlog.theory.per_kind.spheres import lacks_room, thermal_shell
from mdlog.theory.plan_command import plan_command, plan_options
from mdlog.theory.relaxation import Rates, rates
from mdlog.theory.tolerance import TOLERANCE
from mdlog.wording import listed

# Before a run can be found wanting: each particle's collisions with others, and relaxation times of E_S.
_MATURE_ENCOUNTERS, _MATURE_RELAXATIONS = 50, 5
# A run of more collisions takes minutes, and is worth a word.
_MANY_COLLISIONS = 1e8
# In kT. A drift with less energy than this is rounding.
_NO_DRIFT = 1e-9


class SpheresAnalysis(BoxAnalysis):
    """Particles that are alike are judged together, without the drift of their conserved momenta."""

    def exact_law_is_approximate(self, model: Box, start: State) -> bool:
        if model.ball:
            return not all(model.is_periodic)
        if len(model.planes) != 1 or kept_momenta.occupancies(model, start).max() < 2:
            return False
        bath, energy, degrees = thermal_shell(model, start)
        return not bath.is_ideal(energy, degrees)

    def shell_laws(self, model: Box, record: Record) -> MicrocanonicalLaws:
        if model.body_count == 1:
            raise InputError(f"a lone {model.particle_noun} has nothing to share its energy with")
        return super().shell_laws(model, record)

    def never_mixes(self, model: Box, start: State) -> Obstacle | None:
        return obstacle(model, start)

    def exhaustions(self, model: Box, record: Record) -> list[Exhaustion]:
        return exhaustions(model, record, sphere_gaps)

    def left_count(self, model: Box, start: State) -> int:
        return int(kept_momenta.occupancies(model, start)[0]) if model.planes else 0

    def lacks_room(self, model: Box, start: State) -> bool:
        return lacks_room(model, start)

    def rest_frame(self, model: Box, start: State) -> State:
        return kept_momenta.rest_frame(model, start)

    def drift_energy(self, model: Box, start: State) -> float:
        return kept_momenta.drift_energy(model, start)

    def sampled_energies(self, model: Box, rows: Rows) -> Array:
        if not kept_momenta.kept_axes(model):
            return rows["system_energy"]
        thermal = rows["momenta"] - kept_momenta.drift_momenta(model, rows["momenta"], _places(model, rows))
        return np.sum(np.square(thermal) / (2 * model.momentum_masses), axis=(1, 2))

    def sampled_speeds(self, model: Box, rows: Rows) -> Array:
        return kept_momenta.thermal_speeds(model, rows["momenta"], _places(model, rows)).reshape(
            len(rows), -1
        )

    def pools(self, model: Box, start: State) -> Pools:
        return pools(model, start)

    def notes(self, model: Box, record: Record) -> list[str]:
        if not kept_momenta.kept_axes(model):
            return []
        counts = kept_momenta.occupancies(model, record.starts[0])
        where = " in each compartment" * bool(np.count_nonzero(counts) > 1)
        note = (
            f"Momentum is conserved along {listed(model.periodic)}{where}, which leaves "
            f"{kept_momenta.free_degrees(model, counts):,} of {model.body_count * model.dimensions:,} "
            "degrees of freedom."
        )
        drift = float(np.mean([self.drift_energy(model, start) for start in record.starts]))
        if drift > _NO_DRIFT * record.thermal_scale:
            note += f" Its drift, with an energy of {drift:.3g}, is left out of the energy and the speeds."
        return [note]

    def maturity(self, model: Box, record: Record, stretch: JudgedStretch) -> float:
        maturities = [super().maturity(model, record, stretch)]
        if model.body_count and record.duration:
            expected = _rates(model, record)
            # In a thin gas most collisions are with the walls, which mix nothing.
            if expected.encounters:
                maturities.append(record.duration * expected.encounters / _MATURE_ENCOUNTERS)
            if expected.relaxation_time:
                maturities.append(record.duration / (_MATURE_RELAXATIONS * expected.relaxation_time))
        return min(maturities)

    def relaxation_time(self, model: Box, record: Record) -> float | None:
        return _rates(model, record).relaxation_time or None

    def shortcut(self, model: Box, record: Record, duration: float, tolerance: float) -> str | None:
        from mdlog.theory.planner import plan

        needed = duration * _rates(model, record).collisions
        if len(model.oscillators) != 1 or needed < _MANY_COLLISIONS:
            return None
        try:
            planned = plan(**plan_options(model), tolerance=min(tolerance, TOLERANCE)).collision_count
        except InputError:
            planned = None
        if planned is None or planned > needed / 2:
            return f"That is some {needed:.0e} collisions."
        command = plan_command(model, tolerance)
        return f"That is some {needed:.0e} collisions, and `{command}` gives a box that needs {planned:.0e}."


def _places(box: Box, rows: Rows) -> NDArray[np.intp]:
    """The compartments[row, particle], which may differ between replicas."""
    along = rows["positions"][..., 0]
    places = np.zeros(along.shape, np.intp)
    for plane in rows["oscillator_position"].reshape(len(rows), -1).T if box.planes else ():
        places += along > plane[:, None]
    return places


def _rates(box: Box, record: Record) -> Rates:
    counts, energy = kept_momenta.occupancies(box, record.starts[0]), float(shell_energies(record)[0])
    return rates(box, counts, record.thermal_scale, energy)
