"""Hands the points of a sweep to an executor, and gathers what comes of them."""

from __future__ import annotations

import os
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from mdlog.config.config import ConfigSource, load_config, load_document
from mdlog.config.keys import Document
from mdlog.config.kinds import kind_of
from mdlog.config.overrides import apply_overrides
from mdlog.errors import InputError, MdlogWarning
from mdlog.models import checks
from mdlog.running.versions import versions
from mdlog.storage.output import whole_file
from mdlog.storage.run_directory import run_path
from mdlog.sweep import sharing
from mdlog.sweep.directory import SweepDirectory
from mdlog.sweep.launch import launch
from mdlog.sweep.points import Point, make_points
from mdlog.sweep.rows import OUTCOME_COLUMNS
from mdlog.sweep.table import SweepTable, failure, warning_lines, write_table
from mdlog.theory.tolerance import TOLERANCE
from mdlog.version import __version__

Outcome = dict[str, Any]

MAX_WORKERS = 1024
_SAVE_EVERY_SECONDS = 2.0


class SweepWarning(MdlogWarning):
    """A warning of one or more points, which the table holds too."""


def sweep(
    config: ConfigSource,
    directory: str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: Iterable[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    tolerance: float = TOLERANCE,
    progress: bool = False,
) -> SweepTable:
    """Run a config for every combination of some keys' values, and tabulate the verdicts.

    Each point runs in a process of its own. One that fails is a row that says why. The same call again goes
    on with whatever is not finished. The points' warnings are given at the end, each once.

    Parameters
    ----------
    config : str, path or dict
        A TOML file, or a mapping of the same tables.
    directory : str or path
        It gets a run directory for each point, and summary.csv.
    vary : dict, optional
        The values of each key, such as `{"initial.energy": [45, 75]}`.
    seeds : iterable of int, optional
        Each gives every combination another start.
    overrides : dict, optional
        Values to lay over the config's, for all points.
    executor : concurrent.futures.Executor, optional
        Run the points there. Its workers must all reach `directory`. Dask's is `client.get_executor()`.
    workers : int, optional
        With no executor, how many points run at a time. By default one for each processor.
    tolerance : float, default 0.02
        The KS distance for `Run.check`.
    progress : bool, default False
        Show progress, on standard error.

    Returns
    -------
    SweepTable

    Raises
    ------
    InputError
        If the config or a key cannot be used, or `directory` is in use or holds a sweep of another config.

    Examples
    --------
    Each point takes about a second to start:

    >>> config = {"oscillator": {"kT": 15}, "box": {"length": 1484, "particles": 2}, "run": {"time": 1e4}}
    >>> table = sweep(config, "scan", {"initial.energy": [75, 80]})  # doctest: +SKIP
    >>> [row["status"] for row in table.rows]  # doctest: +SKIP
    ['finished', 'finished']
    """
    tolerance = checks.ks_tolerance(tolerance)
    workers = _checked_workers(executor, workers)
    base = apply_overrides(load_document(config), overrides or {})
    points = {point.name: point for point in make_points({} if vary is None else vary, seeds)}
    configs, outcomes = _configure(base, points)
    place = SweepDirectory(run_path(directory))
    place.prepare(base)

    with ExitStack() as cleanup:
        lock = place.lock()
        if lock.is_held():
            raise InputError(f"{place.path} is in use by another sweep")
        lock.acquire()
        cleanup.callback(lock.release)
        outcomes |= {name: kept for name in configs if (kept := place.kept_outcome(name, tolerance))}
        save = partial(_save, place, points, outcomes)
        save()
        cleanup.callback(save)
        waiting = {name: document for name, document in configs.items() if name not in outcomes}
        workers = workers or sharing.default_workers(configs.values())
        at_once = sharing.most_at_once(executor, len(waiting)) if executor else min(workers, len(waiting))
        submit = cleanup.enter_context(_submitter(executor, workers))
        # Plain values only, since a task may travel to another machine.
        task = {"directory": str(place.path), "tolerance": tolerance, "version": __version__}
        # Dask takes equal tasks for one, and might answer a second try with the first one's failure.
        task["attempt"] = uuid.uuid4().hex
        task["at_once"] = at_once
        needed = _versions(waiting)
        futures = {
            submit({**task, "point": name, "config": document, "versions": needed[name]}): name
            for name, document in waiting.items()
        }
        _gather(place, futures, outcomes, save, progress)
    table = _table(place, points, outcomes)
    for line in warning_lines(table):
        warnings.warn(line, SweepWarning, stacklevel=2)
    return table


def _checked_workers(executor: Executor | None, workers: int | None) -> int | None:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, such as client.get_executor(), not {executor!r}"
        )
    if workers is None:
        return None
    if executor is not None:
        raise InputError("workers is only for a local sweep: an executor or a cluster has its own")
    return checks.count("workers", workers, 1, MAX_WORKERS)


def _configure(base: Document, points: Mapping[str, Point]) -> tuple[dict[str, Document], dict[str, Outcome]]:
    """The configs of the points that have a valid one, and the failures of the others."""
    configs, failures = {}, {}
    for name, point in points.items():
        try:
            configs[name] = point.document(base)
        except InputError as error:
            failures[name] = failure(str(error))
    if not configs:
        raise InputError(next(iter(failures.values()))["note"])
    return configs, failures


def _versions(configs: Mapping[str, Document]) -> dict[str, dict[str, str]]:
    """Those that matter to each point. They depend only on its kind of model and its integrator."""
    keys = {name: (kind_of(each), each["run"].get("integrator")) for name, each in configs.items()}
    examples = {key: configs[name] for name, key in keys.items()}
    loaded = {key: load_config(document) for key, document in examples.items()}
    found = {key: versions(config.model, config.settings) for key, config in loaded.items()}
    return {name: found[key] for name, key in keys.items()}


@contextmanager
def _submitter(
    executor: Executor | None, workers: int
) -> Iterator[Callable[[dict[str, Any]], Future[Outcome]]]:
    """On the way out, points that have not begun are withdrawn, and local ones save their state and stop."""
    stop = threading.Event()
    # Threads are enough here: each only waits for its point's process.
    pool = executor or ThreadPoolExecutor(workers)
    futures: list[Future[Outcome]] = []

    def submit(task: dict[str, Any]) -> Future[Outcome]:
        futures.append(pool.submit(launch, task) if executor else pool.submit(launch, task, stop))
        return futures[-1]

    try:
        yield submit
    finally:
        for future in futures:
            future.cancel()
        stop.set()
        if not executor:
            pool.shutdown()


def _gather(
    place: SweepDirectory,
    futures: Mapping[Future[Outcome], str],
    outcomes: dict[str, Outcome],
    save: Callable[[], None],
    progress: bool,
) -> None:
    from tqdm import tqdm

    saved = time.monotonic()
    done = len(outcomes)
    for future in tqdm(
        as_completed(futures), total=done + len(futures), initial=done, unit="point", disable=not progress
    ):
        name = futures[future]
        try:
            outcome = future.result()
        except Exception as error:
            outcome = failure(f"the executor lost the point: {error!r}")
        # A point that failed may have left the reason among its warnings.
        outcomes[name] = (
            outcome if "warnings" in outcome else outcome | {"warnings": place.kept_warnings(name)}
        )
        if time.monotonic() > saved + _SAVE_EVERY_SECONDS:
            save()
            saved = time.monotonic()


def _table(place: SweepDirectory, points: Mapping[str, Point], outcomes: Mapping[str, Outcome]) -> SweepTable:
    blank = dict.fromkeys(OUTCOME_COLUMNS) | {"status": "pending"}
    rows = [
        {"point": name, **point.values, **blank, "warnings": [], **outcomes.get(name, {})}
        for name, point in points.items()
    ]
    return SweepTable(place.path, rows)


def _save(place: SweepDirectory, points: Mapping[str, Point], outcomes: Mapping[str, Outcome]) -> None:
    with (
        whole_file(place.summary, overwrite=True) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        write_table(file, _table(place, points, outcomes))
