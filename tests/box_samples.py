"""Boxes that several test modules use."""

import numpy as np
from hypothesis import strategies as st

from mdlog import Box, LogOscillator


def paper_box(collisions="wca", particles=2):
    return Box(1484, particles=particles, collisions=collisions, oscillator=LogOscillator(kT=15))


def small_box(collisions="hard", masses=(1.0,), length=20, potential="truncated", **oscillator):
    oscillator = LogOscillator(**{"kT": 1, "potential": potential} | oscillator)
    return Box(length, masses, collisions=collisions, oscillator=oscillator)


def random_box(seed, collisions, potential="truncated", most=5):
    """A box in which no parameter is 1, from roomy to crowded, and a start in it."""
    random = np.random.default_rng(seed)

    def around_one(factor, size=None):
        return factor ** random.uniform(-1, 1, size)

    count, sigma, kT = int(random.integers(0, most + 1)), around_one(2), around_one(5)
    box = Box(
        sigma * (count + 2) * (1.15 + 10 ** random.uniform(-1.5, 1)),
        around_one(5, count),
        oscillator=LogOscillator(kT, around_one(5), around_one(3), potential=potential),
        collisions=collisions,
        sigma=sigma,
        epsilon=around_one(5),
    )
    left = int(random.integers(0, count + 1))
    # Enough to push the oscillator as far as a full side can need.
    energy = kT * random.uniform(0.5, 5) + max(float(box.oscillator.well(box.length / 2)), 0)
    return box, box.draw_state(energy, seed, left=left)


KINDS = [("hard", "truncated"), ("wca", "truncated"), ("hard", "singular")]
boxes = st.builds(lambda seed, kind: random_box(seed, *kind), st.integers(0, 2**32), st.sampled_from(KINDS))
