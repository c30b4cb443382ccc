"""What `help` shows for each public name."""

import inspect
import pydoc
import re
from functools import cached_property

import pytest
from numpy.typing import ArrayLike
from public_interface import INTERNAL, INTERNAL_FIELDS, own_bases, public

SUBJECTS = list(dict.fromkeys(filter(callable, public().values())))
EXAMPLE = re.compile(r"Examples\n *-+\n.*>>>", re.DOTALL)
EXPANDED_ARRAY = re.compile(r"_SupportsArray|_NestedSequence|numpy\.dtype\[")


def members(cls):
    """The name, the object and the docstring of each method and property that mdlog gives a class."""
    own = own_bases(cls)
    for name in sorted({name for base in own for name in vars(base) if not name.startswith("_")}):
        versions = [vars(base)[name] for base in own if name in vars(base)]
        if inspect.isfunction(versions[0]) or isinstance(versions[0], property | cached_property):
            yield name, versions[0], next((each.__doc__ for each in versions if each.__doc__), "")


def unmentioned(subject, doc):
    """Its parameters that neither head an entry of a section nor stand in backticks."""
    if inspect.isclass(subject) and issubclass(subject, BaseException):
        return []
    prose = inspect.cleandoc(doc).partition("Examples\n---")[0]
    entries = re.findall(r"^\**(\w+(?:, \w+)*)(?: : .*)?$", prose, re.MULTILINE)
    known = {*", ".join(entries).split(", "), *re.findall(r"`(\w+)`", prose), "self"}
    known |= INTERNAL_FIELDS.get(subject.__name__, set())
    return [name for name in inspect.signature(subject).parameters if name not in known]


def faults(subject):
    doc = subject.__doc__ or ""
    yield from ["no example"] * (not EXAMPLE.search(doc))
    yield from (f"no word of {name}" for name in unmentioned(subject, doc))
    if EXPANDED_ARRAY.search(pydoc.render_doc(subject, renderer=pydoc.plaintext)):
        yield "an expanded array type: postpone the module's annotations"
    for name, member, own in members(subject) if inspect.isclass(subject) else ():
        if not own:
            yield f"{name}: no docstring"
        elif inspect.isfunction(member) and INTERNAL not in own:
            # A short method may have its example in that of its class.
            yield from [f"{name}: no example"] * (not EXAMPLE.search(own) and f".{name}(" not in doc)
            yield from (f"{name}: no word of {each}" for each in unmentioned(member, own))


@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda subject: subject.__name__)
def test_help_explains_a_public_name(subject):
    assert list(faults(subject)) == []


def test_each_lack_is_seen():
    class Careless:
        """It has a sigma, and a `length`."""

        def __init__(self, length: ArrayLike, sigma): ...

        def bare(self): ...

        def short(self, time):
            """It goes on."""

    assert list(faults(Careless)) == [
        "no example",
        "no word of sigma",
        "an expanded array type: postpone the module's annotations",
        "bare: no docstring",
        "short: no example",
        "short: no word of time",
    ]
