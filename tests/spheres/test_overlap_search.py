import numpy as np
import pytest

from mdlog.models.overlaps import first_overlap


@pytest.mark.parametrize("dimensions", [2, 3])
def test_an_overlap_is_found_just_where_a_look_at_every_pair_finds_one(dimensions):
    random, found = np.random.default_rng(0), 0
    for _ in range(400):
        lengths, count = random.uniform(1.1, 20, dimensions), random.integers(14)
        periodic = random.random(dimensions) < 0.6
        # Along a periodic axis a centre may be given in any image of the box.
        images = periodic * random.integers(-2, 3, (count, dimensions))
        centres = (random.random((count, dimensions)) + images) * lengths
        offsets = centres[:, None] - centres
        distances = np.linalg.norm(offsets - periodic * lengths * np.rint(offsets / lengths), axis=-1)
        pair = first_overlap(centres, lengths, periodic, 1)
        assert (pair is not None) == (distances[np.triu_indices(count, 1)] < 1).any()
        if pair:
            found += 1
            assert pair[2] == pytest.approx(distances[pair[:2]])
    assert 40 < found < 360
