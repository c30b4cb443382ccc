"""What can change a run's bits is recorded, and a resume under others is told."""

import subprocess
import sys
from importlib.metadata import version

from run_kinds import CHILD_ENVIRONMENT, KINDS

from mdlog.files.config import load_config
from mdlog.simulation.versions import versions


def test_a_smooth_model_depends_on_its_compiler():
    found = versions(load_config(KINDS["coupled"]).model)
    for name in ("NumPy", "SymPy", "llvmlite"):
        assert found[name] == version(name.lower())
    assert found["fused multiply-add"] in ("yes", "no")


def test_a_box_does_not_load_the_compiler_to_ask():
    program = (
        "import sys, mdlog; from mdlog.simulation.versions import versions;"
        "found = versions(mdlog.Box(length=9, masses=[1], oscillator=mdlog.LogOscillator(kT=1)));"
        "print(sorted(found), {'sympy', 'llvmlite'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], env=CHILD_ENVIRONMENT, text=True)
    assert output == "['C maths library', 'NumPy', 'mdlog'] set()\n"
