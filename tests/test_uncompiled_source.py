import shutil
import subprocess
import sys
from pathlib import Path

import mdlog


def test_python_in_an_uncompiled_checkout_is_told_so(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "*.c", "__pycache__")
    shutil.copytree(Path(mdlog.__file__).parent, tmp_path / "mdlog", ignore=built)
    code = "import mdlog; mdlog.Box"
    ended = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert "is not compiled" in ended.stderr and "pip install -e ." in ended.stderr
