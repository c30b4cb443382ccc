"""The bodies of a run, and one of them as a user names it."""

from collections.abc import Sequence
from typing import cast

from mdlog.errors import InputError
from mdlog.export.columns import partner_name
from mdlog.models.box import Box
from mdlog.running.record import Record

# More digits than any body's number has. Python refuses to convert very many.
_TOO_MANY_DIGITS = 10


def box_of(record: Record) -> Box:
    """The model of a run that is known to have collisions."""
    return cast(Box, record.model)


def body_code(body: object, count: int, named: Sequence[int]) -> int:
    """The number of one of `count` bodies, or one of the codes `named`, from its name or its code.

    >>> from mdlog.models.box import OSCILLATOR
    >>> body_code("1", 2, [OSCILLATOR]), body_code(" Oscillator", 2, [OSCILLATOR])
    (1, -1)
    """
    word = str(body).strip().lower()
    for code in named:
        if word in (partner_name(code), str(code)):
            return code
    if word.isdecimal() and len(word) < _TOO_MANY_DIGITS and int(word) < count:
        return int(word)
    numbers = [f"a number from 0 to {count - 1}"] if count else []
    *first, last = numbers + [repr(partner_name(code)) for code in named]
    choices = f"{', '.join(first)} or {last}" if first else last
    raise InputError(f"body must be {choices}, not {body!r}")
