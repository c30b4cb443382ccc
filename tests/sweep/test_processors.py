import math
import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from run_kinds import KINDS

from mdlog import MdlogWarning
from mdlog.engines import processors
from mdlog.engines.processors import available_threads, cgroup_quota
from mdlog.sweep import sharing, sweep


@pytest.fixture
def twelve_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(12), raising=False)
    monkeypatch.setattr(processors, "cgroup_quota", lambda: math.inf)
    for name in ("SLURM_CPUS_PER_TASK", "MDLOG_THREADS"):
        monkeypatch.delenv(name, raising=False)


def version_one(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "50000\n"}


@pytest.mark.parametrize(
    ("membership", "root", "files", "expected"),
    [
        ("0::/", "/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", "/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", "/", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a/b", "/", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "100000 50000"}, 2),
        ("0::/a", "/", {"a/b/cpu.max": "1 1", "c/cpu.max": "1 1"}, math.inf),
        ("0::/../c", "/", {"cpu.max": "1 1"}, math.inf),
        ("0::/", "/", {"cpu.max": "5 0"}, math.inf),
        ("3:cpuset:/c\n2:cpu,cpuacct:/a/b", "/", version_one("a", 200000) | version_one("a/b", -1), 4),
        ("2:cpu,cpuacct:/pod/7/a", "/pod/7", version_one(".", 200000) | version_one("a", 25000), 0.5),
        ("2:cpu,cpuacct:/pod/7", "/pod/7", version_one(".", 100000), 2),
        ("", "/", {}, math.inf),
    ],
)
def test_the_tightest_quota_above_the_process_holds(tmp_path, membership, root, files, expected):
    for name, text in files.items():
        (tmp_path / "my groups" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "my groups" / name).write_text(text)
    kind = "cgroup2 cgroup2 rw" if membership.startswith("0") else "cgroup cgroup rw,cpu,cpuacct"
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    (tmp_path / "mountinfo").write_text(f"33 32 0:30 {root} {tmp_path}/my\\040groups rw shared:9 - {kind}\n")
    assert cgroup_quota(tmp_path) == expected


@pytest.mark.parametrize(
    ("slurm", "quota", "expected"),
    [("4", math.inf, 4), ("64", math.inf, 12), ("4", 2.5, 3), ("", 0.2, 1), ("0", 99, 12), ("x", 99, 12)],
)
def test_the_least_limit_holds(twelve_cores, monkeypatch, slurm, quota, expected):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    monkeypatch.setattr(processors, "cgroup_quota", lambda: quota)
    assert available_threads() == expected


@pytest.mark.parametrize(
    ("executor", "points", "threads"),
    [
        (lambda: ThreadPoolExecutor(12), 100, 1),
        (lambda: ThreadPoolExecutor(12), 2, 6),
        (lambda: ThreadPoolExecutor(40), 100, 1),
        (lambda: ProcessPoolExecutor(3), 100, 4),
        (Executor, 100, 1),
        (Executor, 5, 2),
    ],
)
def test_points_share_the_cores(twelve_cores, executor, points, threads):
    with executor() as pool:
        assert sharing.threads_of_point(sharing.most_at_once(pool, points)) == threads


def test_points_that_ask_for_threads_run_fewer_at_a_time(twelve_cores):
    assert sharing.default_workers([{}, {"ensemble": {"replicas": 50}}]) == 12
    assert sharing.default_workers([{}, {"ensemble": {"replicas": 50, "threads": 4}}]) == 3


@pytest.mark.slow
def test_dask_workers_share_their_machines_cores_and_pass_warnings_on(twelve_cores, tmp_path):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        local_directory=tmp_path,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        assert list(client.get_executor().map(sharing.threads_of_point, [100, 2])) == [3, 6]
        with pytest.warns(MdlogWarning, match="cannot give Gibbs"):
            sweep(KINDS["hard"], tmp_path / "out", seeds=[1], executor=client.get_executor())
