"""Slow, plain solvers of the box that share no code or method with the engine."""

import mpmath as mp
import numpy as np
from scipy.integrate import solve_ivp

from mdlog import OSCILLATOR, WALL


def _line_up(box, state):
    """Names, masses, positions and velocities from left to right, without the walls."""
    bodies = [(state.oscillator_position, OSCILLATOR, box.oscillator.mass, state.oscillator_momentum)]
    bodies += zip(state.positions, range(len(box.masses)), box.masses, state.momenta, strict=True)
    positions, names, masses, momenta = map(np.array, zip(*sorted(bodies), strict=True))
    return list(names), masses, positions, momenta / masses


def _as_numbered(names, masses, positions, velocities):
    """Positions then momenta, particles in their numbers' order and the oscillator last."""
    order = np.roll(np.argsort(names), -1)
    return np.array([*(positions[k] for k in order), *(masses[k] * velocities[k] for k in order)], float)


def flat(state):
    return np.array([*state.positions, state.oscillator_position, *state.momenta, state.oscillator_momentum])


def integrate(box, state, time, max_step=0.01):
    """DOP853 in the truncated well, restarted at each contact. The final state and (time, left, right)s."""
    names, masses, positions, velocities = _line_up(box, state)
    count, own, labels = len(names), names.index(OSCILLATOR), [WALL, *names, WALL]
    sigma, kT, b = box.sigma, box.kT, box.oscillator.b
    reach = np.full(count + 1, sigma if box.hard else 2 ** (1 / 6) * sigma)
    reach[[0, -1]] /= 2 if box.hard else 1

    def distances(y):
        return np.diff(y[:count], prepend=-box.length / 2, append=box.length / 2)

    def rates(_, y):
        r = distances(y)
        push = np.where(inside, 24 * box.epsilon * (2 * (sigma / r) ** 12 - (sigma / r) ** 6) / r, 0)
        force = push[:-1] - push[1:]
        force[own] -= kT * y[own] / (b**2 + y[own] ** 2)
        return np.concatenate([y[count:], force / masses])

    def crossing(gap):
        def event(_, y):
            return distances(y)[gap] - reach[gap]

        event.terminal, event.direction = True, 1 if inside[gap] else -1
        return event

    now, y, log = 0.0, np.concatenate([positions, velocities]), []
    inside = (distances(y) < reach) & (not box.hard)
    while True:
        events = [crossing(gap) for gap in range(count + 1)]
        found = solve_ivp(
            rates, (now, time), y, "DOP853", events=events, rtol=1e-13, atol=1e-13, max_step=max_step
        )
        now, y = found.t[-1], found.y[:, -1]
        if found.status == 0:
            return _as_numbered(names, masses, y[:count], y[count:]), log
        [gap] = [gap for gap, times in enumerate(found.t_events) if len(times)]
        if not inside[gap]:
            log.append((now, labels[gap], labels[gap + 1]))
        if box.hard:
            y[count:] = _bounced(masses, y[count:], gap)
        else:
            inside[gap] = not inside[gap]


def _bounced(masses, velocities, gap):
    velocities = list(velocities)
    if gap in (0, len(masses)):
        velocities[min(gap, len(masses) - 1)] *= -1
        return velocities
    (m, n), (u, v) = masses[gap - 1 : gap + 1], velocities[gap - 1 : gap + 1]
    velocities[gap - 1 : gap + 1] = ((m - n) * u + 2 * n * v) / (m + n), ((n - m) * v + 2 * m * u) / (m + n)
    return velocities


class SingularArc:
    """The singular oscillator from (X, V) on: X = ±A exp(-w²/2), with w falling through each half period."""

    def __init__(self, oscillator, position, velocity):
        self.thermal = mp.sqrt(mp.mpf(oscillator.kT) / oscillator.mass)
        self.side = mp.sign(position)
        self.w = self.side * mp.mpf(velocity) / self.thermal
        self.amplitude = abs(position) * mp.exp(self.w**2 / 2)
        self.half_period = self.amplitude * mp.sqrt(2 * mp.pi) / self.thermal
        self.share_left = mp.ncdf(self.w)

    def point(self, arc, w):
        """Time, position and velocity."""
        side = self.side * (-1) ** arc
        time = (arc + self.share_left - mp.ncdf(w)) * self.half_period
        return time, side * self.amplitude * mp.exp(-(w**2) / 2), side * w * self.thermal

    def at(self, time):
        arcs = time / self.half_period + 1 - self.share_left
        return self.point(int(arcs), mp.sqrt(2) * mp.erfinv(1 - 2 * mp.frac(arcs)))

    def first_zero(self, gaps, latest):
        """Scan the orbit finely for the first point at which one of `gaps(time, X)` turns negative."""
        arc, w, time = 0, self.w, 0
        while time < latest:
            ahead = w - mp.mpf(1) / 16
            time, position, _ = self.point(arc, ahead)
            if min(gaps(time, position)) < 0:
                for _ in range(80):
                    middle = (w + ahead) / 2
                    w, ahead = (w, middle) if min(gaps(*self.point(arc, middle)[:2])) < 0 else (middle, ahead)
                return self.point(arc, w)
            arc, w = (arc, ahead) if ahead > -9 else (arc + 1, mp.mpf(9))
        return None


@mp.workdps(40)
def singular_collisions(box, state, time):
    """Hard rods in the singular well. The final state and (time, left, right)s."""
    names, masses, x, v = ([*each] for each in _line_up(box, state))
    masses, x, v = ([mp.mpf(value) for value in each] for each in (masses, x, v))
    own, labels, now, log = names.index(OSCILLATOR), [WALL, *names, WALL], mp.mpf(0), []
    # A wall acts as a rod at rest, half a length further out.
    edge = (mp.mpf(box.length) + box.sigma) / 2
    while True:
        line, speeds = [-edge, *x, edge], [0, *v, 0]
        waits = [
            ((line[k + 1] - line[k] - box.sigma) / (speeds[k] - speeds[k + 1]), k)
            for k in range(len(x) + 1)
            if k not in (own, own + 1) and speeds[k] > speeds[k + 1]
        ]
        wait, gap = min([*waits, (time - now, -1)])

        def gaps(t, X, line=line, speeds=speeds):
            left, right = (line[k] + speeds[k] * t for k in (own, own + 2))
            return X - left - box.sigma, right - X - box.sigma

        arc = SingularArc(box.oscillator, x[own], v[own])
        point = arc.first_zero(gaps, wait)
        if point and point[0] < wait:
            wait, gap = point[0], own + int(np.argmin(gaps(*point[:2])))
        else:
            point = arc.at(wait)
        x = [position + velocity * wait for position, velocity in zip(x, v, strict=True)]
        now, x[own], v[own] = now + wait, *point[1:]
        if gap < 0:
            return _as_numbered(names, masses, x, v), log
        log.append((float(now), labels[gap], labels[gap + 1]))
        v = _bounced(masses, v, gap)


@mp.workdps(20)
def truncated_time(energy, distance):
    """The time from the centre to `distance`, for M = b = kT = 1, by quadrature of dX / V over ln X."""
    energy, distance = mp.mpf(energy), mp.mpf(distance)

    def slowness(s):
        X = distance * mp.exp(-s * s)
        return 2 * s * X / mp.sqrt(2 * energy - mp.log1p(X * X))

    return mp.quad(slowness, [0, 0.01, 0.1, *range(1, 10)], method="gauss-legendre")
