"""Store runs that were killed with SIGKILL: `python write_killed.py FOLDER [NAME ...]`.

The runs in format-1-killed/ were stored by running this under release 0.1.0.
"""

import os
import signal
import sys
import time
import warnings
from pathlib import Path

import mdlog

# Longer than the writer waits between checkpoints.
PAUSE_SECONDS = 0.55
UNSTARTED = "-before-a-checkpoint"


def run_until_killed(sim, directory):
    if not directory.name.endswith(UNSTARTED):
        for moment in (1, 2):
            sim.call_at(moment, lambda sim: time.sleep(PAUSE_SECONDS))
        # Where the second checkpoint falls. The rows after it belong to none.
        sim.call_at(2.05, lambda sim: None)
    sim.call_at(3, lambda sim: os.kill(os.getpid(), signal.SIGKILL))
    sim.run(time=5, sample_interval=0.7, directory=directory)


def main(folder, *names):
    sys.path.insert(0, str(Path(mdlog.__file__).parents[1] / "tests"))
    from run_kinds import KINDS, simulation

    warnings.simplefilter("ignore", mdlog.MdlogWarning)
    for name in names or [kind + ending for kind in KINDS for ending in ("", UNSTARTED)]:
        directory = Path(folder, name)
        sim = simulation(name.removesuffix(UNSTARTED), {"ensemble.threads": 1})
        if not (child := os.fork()):
            run_until_killed(sim, directory)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


if __name__ == "__main__":
    main(*sys.argv[1:])
