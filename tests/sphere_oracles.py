"""Random boxes of disks and spheres, and their motion by SciPy with every pair and image watched."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp

from mdlog import Box, LogOscillator, State
from mdlog.models.box_parameters import WALL

OSCILLATORS = ("none", "plane", "two planes", "ball")


def random_box(seed, dimensions, oscillators, count, potential="truncated", side=None):
    """With a start that does not come from `draw_state`. Some axes are periodic."""
    random = np.random.default_rng(seed)
    side = side or (1.3 if count < 6 else 2.0 * count ** (1 / dimensions))
    lengths = side + random.uniform(0, 1.5, dimensions)
    centres = {"plane": [random.uniform(-0.5, 0.5)], "two planes": [side / 2 + 2, -side / 2 - 2]}
    centres = centres.get(oscillators, [])
    lengths[0] += 4 * len(centres) + (2 * count if count < 6 else 0)
    wells = [
        LogOscillator(*random.uniform(0.5, 2, 3), potential=potential, centre=centre) for centre in centres
    ]
    position, momentum = np.add(centres, random.uniform(0.1, 0.4, len(wells))), random.normal(size=len(wells))
    if oscillators == "ball":
        wells = [LogOscillator(*random.uniform(0.5, 2, 3), dimensions=dimensions, centre=0.3)]
        position, momentum = random.uniform(-0.1, 0.1, dimensions), 2 * random.normal(size=dimensions)
    periodic = [axis for axis in "xyz"[bool(centres) : dimensions] if random.random() < 0.5]
    masses = random.uniform(0.5, 3, count)
    box = Box(lengths, masses, oscillator=wells, collisions="hard", sigma=1.1, periodic=periodic)
    places = np.empty((0, dimensions))
    while len(places) < count:
        place = random.uniform(-0.5, 0.5, dimensions) * lengths
        if oscillators == "two planes" and not len(places):
            place[0] = 0
        if least_gap(box, np.vstack([places, place]), position) > 0.01:
            places = np.vstack([places, place])
    return box, State(places, random.normal(size=places.shape), position, momentum)


def least_gap(box, positions, oscillator_position, walls=None):
    """Between any two bodies, or a body and a wall."""
    lengths, periodic = np.array(box.lengths), np.array(box.is_periodic)
    low, high = -lengths / 2, lengths / 2
    low[0], high[0] = walls or box.walls
    balls = np.vstack([positions, oscillator_position]) if box.ball else positions
    apart = balls[:, None] - balls
    apart -= lengths * np.round(apart / lengths) * periodic
    gaps = [np.linalg.norm(apart, axis=2)[np.triu_indices(len(balls), 1)] - box.sigma]
    gaps.append(np.minimum(balls - low, high - balls)[:, ~periodic].ravel() - box.sigma / 2)
    for plane in np.ravel(oscillator_position) if box.planes else ():
        gaps.append(np.abs(positions[:, 0] - plane) - box.sigma)
        gaps.append([min(plane - low[0], high[0] - plane) - box.sigma / 2])
    return np.concatenate(gaps).min(initial=np.inf)


class Oracle:
    """Every oscillator is a body with a vector, and nothing is wrapped. The right wall moves at `piston`."""

    def __init__(self, box, start, piston=0.0):
        self.box, self.piston, count = box, piston, box.body_count
        self.names = [*range(count), *box.oscillator_codes]
        self.masses = np.array([*box.masses, *(each.mass for each in box.oscillators)])
        self.x, self.v = np.zeros((2, len(self.names), box.dimensions))
        self.x[:count], self.v[:count] = start.positions, start.momenta
        own = np.s_[count, :] if box.ball else np.s_[count:, 0]
        self.x[own], self.v[own] = start.oscillator_position, start.oscillator_momentum
        self.v /= self.masses[:, None]
        self.first, self.second = np.triu_indices(len(self.names), 1)
        # The axes along which a body has a size.
        self.extent = np.ones_like(self.x)
        self.extent[count : count + len(box.planes), 1:] = 0
        shifts = [
            (-length, 0, length) if on else (0,)
            for length, on in zip(box.lengths, box.is_periodic, strict=True)
        ]
        self.images = np.array(list(itertools.product(*shifts)))

    def separations(self, x):
        lengths = np.array(self.box.lengths)
        apart = x[self.second] - x[self.first]
        apart -= lengths * np.round(apart / lengths) * self.box.is_periodic
        return (apart[:, None] + self.images) * self.extent[self.second][:, None]

    def gaps(self, time, x):
        """[pair, image] and [body, axis, end]."""
        half = np.array(self.box.lengths) / 2 - self.box.sigma / 2
        walls = np.stack([x + half, half - x], axis=2)
        walls[:, 0, 1] += self.piston * time
        walls[(self.extent == 0) | self.box.is_periodic] = np.inf
        return np.linalg.norm(self.separations(x), axis=2) - self.box.sigma, walls

    def rates(self, time, y):
        x, v = y.reshape(2, *self.x.shape)
        acceleration = np.zeros_like(x)
        for body, well in enumerate(self.box.oscillators, self.box.body_count):
            X = x[body] - np.eye(len(x[body]))[0] * well.centre
            acceleration[body] = -well.dimensions * well.kT / well.mass * X / (well.b**2 + X @ X)
        return np.concatenate([v.ravel(), acceleration.ravel()])

    def collide(self, time):
        pairs, walls = self.gaps(time, self.x)
        if walls.min() < pairs.min(initial=np.inf):
            body, axis, end = np.unravel_index(walls.argmin(), walls.shape)
            self.v[body, axis] = 2 * self.piston * (axis == 0 and end == 1) - self.v[body, axis]
            return time, self.names[body], WALL
        pair, image = np.unravel_index(pairs.argmin(), pairs.shape)
        i, j, normal = self.first[pair], self.second[pair], self.separations(self.x)[pair, image]
        impulse = 2 * normal * (normal @ (self.v[i] - self.v[j])) / (normal @ normal)
        impulse /= 1 / self.masses[i] + 1 / self.masses[j]
        self.v[i] -= impulse / self.masses[i]
        self.v[j] += impulse / self.masses[j]
        return time, self.names[i], self.names[j]

    def run(self, end, max_step):
        """The collisions, as (time, left, right)."""

        def contact(time, y):
            gaps = self.gaps(time, y.reshape(2, *self.x.shape)[0])
            return min(each.min(initial=1) for each in gaps) if time > now else 1

        contact.terminal, contact.direction = True, -1
        now, log = 0.0, []
        while True:
            y = np.concatenate([self.x.ravel(), self.v.ravel()])
            flight = solve_ivp(
                self.rates, (now, end), y, "DOP853", events=contact, rtol=1e-13, atol=1e-13, max_step=max_step
            )
            now, (self.x, self.v) = flight.t[-1], flight.y[:, -1].copy().reshape(2, *self.x.shape)
            if flight.status == 0:
                return log
            log.append(self.collide(now))
