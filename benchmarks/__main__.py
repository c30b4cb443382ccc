"""Runs the benchmarks, prints their tables, and writes them into the manual."""

import argparse
import importlib.util
import subprocess
import sys
import warnings

from benchmarks import harness

PARTS = ("box", "spheres", "scaling", "smooth", "couplings", "tuning", "footprint")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, whose timings are not kept")
    parser.add_argument("--print-only", action="store_true", help="leave the manual as it is")
    parser.add_argument("--full", action="store_true", help="compare Method II over the paper's full length")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    parts = arguments.parts or PARTS
    if len(parts) > 1:
        # Apart, since a child's peak memory counts that of the process that starts it.
        flags = [word for word in sys.argv[1:] if word.startswith("--")]
        for part in parts:
            subprocess.run([sys.executable, "-m", "benchmarks", part, *flags], check=True)
        return
    if parts[0] in ("box", "smooth") and not importlib.util.find_spec("heyoka"):
        print("heyoka is left out, as it is not installed. The extra `bench` has it.", file=sys.stderr)
    warnings.filterwarnings("ignore", ".*cannot give Gibbs")
    if not (arguments.quick or arguments.print_only):
        harness.recorded_part = parts[0]
    options = {"full": arguments.full} if parts[0] == "smooth" else {}
    importlib.import_module(f"benchmarks.{parts[0]}").main(arguments.quick, **options)


if __name__ == "__main__":
    main()
