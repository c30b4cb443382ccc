"""Turns of phrase that the messages of every layer share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "crossing"), counted(2000, "particle")
    ('1 crossing', '2,000 particles')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(words: Sequence[str]) -> str:
    """
    >>> listed(["x"]), listed(["x", "y", "z"])
    ('x', 'x, y and z')
    """
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def readable_size(size: float) -> str:
    """
    >>> readable_size(2.5e9)
    '2.5 GB'
    """
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"
