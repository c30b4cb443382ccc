"""Filters, the table and the CSV, against plain NumPy on the whole log."""

import csv
import io
import json
import sys
from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdlog
from mdlog import OSCILLATOR, WALL, InputError
from mdlog.analysis.collisions import log
from mdlog.cli import main
from mdlog.storage.pieces import pieces

CONFIG = {
    "oscillator": {"kT": 1},
    "box": {"length": 30, "masses": [1, 2, 0.5]},
    "initial": {"energy": 6, "seed": 2, "left": 1},
    "run": {"time": 500},
}


@pytest.fixture(scope="module", autouse=True)
def _small_pieces():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(log, "pieces", lambda *span, size, **how: pieces(*span, size=5000, **how))
        yield


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return mdlog.run_config(CONFIG, tmp_path_factory.mktemp("log"), overrides={"ensemble.replicas": 3})


def maybe(strategy):
    return st.none() | strategy


@given(
    body=maybe(st.sampled_from([0, 1, 2, "oscillator", "wall"])),
    kind=maybe(st.sampled_from(["particle", "oscillator", "wall"])),
    replica=maybe(st.integers(0, 2)),
    start=maybe(st.floats(-10, 250)),
    stop=maybe(st.floats(250, 600)),
    head=maybe(st.integers(0, 300)),
    tail=maybe(st.integers(0, 300)),
)
def test_any_selection(run, body, kind, replica, start, stop, head, tail):
    def wanted(row):
        partners = {{OSCILLATOR: "oscillator", WALL: "wall"}.get(code, code) for code in row[2:4]}
        own_kind = "wall" if "wall" in partners else "oscillator" if "oscillator" in partners else "particle"
        in_time = (start is None or row[0] >= start) and (stop is None or row[0] <= stop)
        return (
            body in (None, *partners) and kind in (None, own_kind) and replica in (None, row[-1]) and in_time
        )

    expected = list(filter(wanted, run.collisions.tolist()))[:head]
    expected = expected if tail is None else expected[max(len(expected) - tail, 0) :]
    log = run.log.select(body=body, kind=kind, replica=replica, start=start, stop=stop, head=head, tail=tail)
    assert log.array().tolist() == expected
    assert len(log) == log.summary().collisions == len(expected)


def test_lists_mean_any_and_chained_selections_mean_all(run):
    rows = run.collisions
    pair = run.log.select(body=1).select(body="Oscillator").array()
    assert len(pair) and pair.tolist() == rows[(rows.left == OSCILLATOR) & (rows.right == 1)].tolist()
    assert len(run.log.select(body=[0, 2])) == len(run.log.select(body=0)) + len(run.log.select(body=2))
    assert len(run.log.select(head=10).select(kind=["particle", "oscillator", "wall"])) == 10


def test_a_time_from_the_log_finds_its_own_row(run):
    for row in run.collisions[:50]:
        for time in (row.time, repr(float(row.time))):
            assert run.log.select(start=time, stop=time).array().tolist() == [row.item()]


def test_a_late_run_keeps_its_digits():
    early = mdlog.run_config(CONFIG)
    late = mdlog.run_config(CONFIG, overrides={"initial.time": 1e15})
    times = [Decimal(line.split()[0]) - 10**15 for line in late.log.table(limit=None).splitlines()[1:]]
    np.testing.assert_allclose(np.array(times, float), early.collisions.time, rtol=0, atol=1e-4)
    np.testing.assert_allclose(
        late.log.summary().flights["mean"], early.log.summary().flights["mean"], rtol=1e-9
    )
    tenth = 10**15 + times[10]
    assert len(late.log.select(start=tenth - Decimal("0.001"), stop=str(tenth + Decimal("0.001")))) == 1


def test_the_csv_holds_every_bit(run, tmp_path):
    run.log.to_csv(tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    read = {"oscillator": OSCILLATOR, "wall": WALL}
    assert list(rows[0])[:3] == ["time", "left", "right"] and {"oscillator", "wall"} < {
        r["left"] for r in rows
    }
    for name in run.collisions.dtype.names:
        assert [float(read.get(row[name], row[name])) for row in rows] == run.collisions[name].tolist()
    with pytest.raises(InputError, match="exists"):
        run.log.to_csv(tmp_path / "log.csv")


def test_a_long_table_shows_its_two_ends(run):
    whole, short = run.log.table(limit=None).splitlines(), repr(run.log).splitlines()
    assert len(whole) == len(run.collisions) + 1 and len(set(map(len, whole))) == 1
    assert short == [*whole[:11], f"... {len(run.collisions) - 20:,} more collisions ...", *whole[-10:]]


def test_the_command(run, capsys, monkeypatch):
    def printed(*words):
        assert main(["log", str(run.directory), *words]) == 0
        return capsys.readouterr().out

    assert printed() == run.log.table(limit=None) + "\n"
    expected, log = io.StringIO(), run.log.select(body=[0, "wall"], replica=1, start=10, stop=400, tail=10)
    log.to_csv(expected)
    words = ["--body=0", "--body=wall", "--replica=1", "--from=10", "--to=4e2", "--tail=1e1"]
    assert printed(*words, "--csv") == expected.getvalue() and len(log) == 10
    assert json.loads(printed(*words, "--json")) == log.summary().as_dict()
    assert json.loads(printed("--head", "0", "--json"))["left_pressure"] is None
    assert "Net heat" in printed("--summary")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert printed() == f"{run.log}\n\n{run.log.summary()}\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"body": 3}, "from 0 to 2"),
        ({"body": "piston"}, "'oscillator' or 'wall'"),
        ({"kind": "soft"}, "kind must be"),
        ({"replica": 3}, "no replica 3"),
        ({"start": 5, "stop": 1}, "after its end"),
        ({"start": "1,5"}, "must be a time"),
        ({"stop": "nan"}, "must be a time"),
        ({"head": -1}, "at least 0"),
    ],
)
def test_bad_filters(run, options, message):
    with pytest.raises(InputError, match=message):
        run.log.select(**options)


def test_runs_with_no_log_or_no_collisions(run):
    with pytest.raises(InputError, match="run.log"):
        _ = replace(run, tables={}).log
    empty = mdlog.run_config(CONFIG, overrides={"run.time": 1e-6}).log
    assert len(empty) == len(empty.array()) == len(empty.to_pandas()) == 0
    assert repr(empty.summary()) == "0 collisions in a time of 1e-06"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_pieces_give_their_pages_back(tmp_path):
    def resident_kib():
        with open("/proc/self/smaps") as maps:
            return int(maps.read().partition(str(path))[2].partition("Rss:")[2].split()[0])

    path = tmp_path / "table.npy"
    np.save(path, np.ones((2**19, 8)))
    table = np.load(path, mmap_mode="r")
    read = partial(pieces, table[:, 0], size=2**20)
    totals, resident = zip(*((piece.sum(), resident_kib()) for piece in read()), strict=True)
    assert sum(totals) == 2**19 and max(resident) <= 8 * 1024
    assert table.sum() == 2**22 and resident_kib() >= 32 * 1024

    private = np.load(path, mmap_mode="c")
    private[0, 0] = 5
    assert sum(piece.sum() for piece in pieces(private)) == private.sum() == 2**22 + 4
