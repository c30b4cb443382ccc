"""Store a small run of each kind, for every later version to open: `python tests/stored/write.py`.

Run it when the format version is raised, or a kind is added. Runs that are already stored are left alone.
"""

import json
import sys
import warnings
from pathlib import Path

import mdlog
from mdlog.storage.run_directory import LOCK
from mdlog.storage.upgrade import FORMAT_VERSION

HERE = Path(__file__).parent


def main():
    sys.path.insert(0, str(HERE.parent))
    from run_kinds import KINDS

    warnings.simplefilter("ignore", mdlog.MdlogWarning)
    for kind, config in KINDS.items():
        directory = HERE / f"format-{FORMAT_VERSION}" / kind
        if not directory.exists():
            run = mdlog.run_config(config, directory, overrides={"run.time": 3})
            (directory / "info.json").write_text(json.dumps(run.info(), indent=2) + "\n")
            (directory / LOCK).unlink()


if __name__ == "__main__":
    main()
