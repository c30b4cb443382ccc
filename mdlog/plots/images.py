"""Writes figures to files, whole or not at all."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.running.options import flag
from mdlog.storage import paths
from mdlog.storage.output import whole_file

FORMATS = ("png", "pdf", "svg")
DPI = 200


def figure_path(path: object) -> Path:
    return paths.as_path(path, "the place for figures")


def check_options(format: str, dpi: float) -> tuple[str, int]:
    return checks.choice("format", format, FORMATS), checked_dpi(dpi)


def checked_dpi(dpi: float) -> int:
    return checks.count("dpi", dpi, 30, 1200)


def check_vacant(files: Iterable[Path], *, overwrite: bool) -> None:
    """Before the work, so that a refusal comes at once and leaves no set half replaced."""
    overwrite = flag("overwrite", overwrite)
    for path in files:
        if path.parent.exists() and not path.parent.is_dir():
            raise InputError(f"{path.parent} is not a directory")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists: choose another place, or pass --overwrite (overwrite=True)")


def write(figure: Figure, path: Path, *, dpi: int, overwrite: bool) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path, overwrite=overwrite) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)
    return path
