"""How many processors this process may keep busy, which in a container or a batch job is not all."""

import math
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

# A sweep sets this for each of its points.
THREADS_VARIABLE = "MDLOG_THREADS"
_LIMITING_VARIABLES = ("SLURM_CPUS_PER_TASK", THREADS_VARIABLE)


def available_threads() -> int:
    """The least of what the affinity mask, the control groups and the environment allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    stated = (os.environ.get(name, "").strip() for name in _LIMITING_VARIABLES)
    limits = [int(text) for text in stated if re.fullmatch(r"0*[1-9][0-9]{0,8}", text)]
    # Rounded up, since one thread would leave a third of a quota of 1.5 unused.
    return math.ceil(min(allowed, *limits, cgroup_quota()))


@cache
def cgroup_quota(process: Path = Path("/proc/self")) -> float:
    """In processors, and infinite if there is none. A group is bound by its ancestors' quotas too."""
    return min((_quota(group) for group in _cpu_groups(process)), default=math.inf)


def _cpu_groups(process: Path) -> Iterator[Path]:
    """The directories of the process's groups and of their ancestors. See cgroups(7) and proc(5)."""
    memberships = {}
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(/.*)$", _read(process / "cgroup"), re.MULTILINE):
        if not controllers or "cpu" in controllers.split(","):
            memberships["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mount = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, place, kind, options in re.findall(mount, _read(process / "mountinfo"), re.MULTILINE):
        if kind not in memberships or (kind == "cgroup" and "cpu" not in options.split(",")):
            continue
        # A container may have only its own part of the tree mounted.
        group, root = memberships[kind], _unescaped(root)
        if group.is_relative_to(root) and ".." not in (inner := group.relative_to(root)).parts:
            yield from (Path(_unescaped(place), level) for level in (inner, *inner.parents))


def _quota(group: Path) -> float:
    """Version 2 keeps the quota and its period in one file, and version 1 in two. None is "max", or -1."""
    words = " ".join(_read(group / name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    try:
        quota, period = map(int, words.split())
    except ValueError:
        return math.inf
    return quota / period if quota > 0 and period > 0 else math.inf


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
