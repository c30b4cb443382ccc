"""From the bytes of a config, as editors save it and people type it, to its contents, and back."""

import codecs
import json
import os
import re
import tomllib
from typing import Any

from mdlog.config.commas import decimal_comma_error, decimal_comma_in_list, refuse_decimal_commas
from mdlog.config.keys import REPEATED, Document, tables_of
from mdlog.config.long_lists import format_list, is_list_of_floats, load_toml
from mdlog.errors import InputError

# Enough for the largest box with an explicit start, as a stored run writes it.
MAX_CONFIG_BYTES = 256_000_000
# In bytes: a written config may yet get a comment, or another end.
_ROOM_FOR_EDITS = 1000
_MAX_UNQUOTED_VALUES = 100
# Zeros among the first so many bytes give away UTF-16 that has no byte order mark.
_FIRST_BYTES = 200

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters.
_PLAIN = str.maketrans(
    {"\r": "\n", "\ufeff": None, "\u200b": None, "\x1a": None}
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    # Full-width forms only. Unicode's own normalisation would also turn x² into x2.
    | {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}
)
_ASSIGNMENT = re.compile(r"""([ \t]*([\w."'-]+)[ \t]*=)([^#]*)""")
_FENCE = re.compile(r"\s*```\w*\s*")
_HEADER = re.compile(r"[ \t]*\[\[?[ \t]*([A-Za-z_]+)[ \t]*\]")


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_CONFIG_BYTES
            # A pipe has no size to ask for.
            data = b"" if too_large else file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {os.fspath(path)}: {error.strerror}") from None
    if too_large or len(data) > MAX_CONFIG_BYTES:
        raise InputError(
            f"{os.fspath(path)} is past the limit of {MAX_CONFIG_BYTES // 10**6} MB for a config"
        )
    try:
        return parse_document(_decode(data))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def format_document(document: Document) -> str:
    """As TOML. Raises InputError if that is too large to be read back."""
    parts = []
    for table, entries in document.items():
        # Left to itself, the library would put short repeated tables on one line at the top.
        header = f"[[{table}]]" if isinstance(entries, list) else f"[{table}]"
        parts += [f"{header}\n{_format_table(own)}" for own in tables_of(document, table)]
    text = "\n".join(parts)
    if len(text.encode()) > MAX_CONFIG_BYTES - _ROOM_FOR_EDITS:
        raise InputError(f"this run's config would be past the limit of {MAX_CONFIG_BYTES // 10**6} MB")
    return text


def _format_table(entries: dict[str, Any]) -> str:
    import tomli_w

    return "".join(
        format_list(key, value) if is_list_of_floats(value) else tomli_w.dumps({key: value})
        for key, value in entries.items()
    )


def _decode(data: bytes) -> str:
    marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)]
    if not marked and b"\0" in data[:_FIRST_BYTES]:
        marked = [
            "utf-16-le" if data[1:_FIRST_BYTES:2].count(0) > data[0:_FIRST_BYTES:2].count(0) else "utf-16-be"
        ]
    # Only comments go beyond ASCII, so which legacy code page it is cannot change the result.
    for encoding in marked or ("utf-8", "cp1252", "latin-1"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and "=" in text or not text.strip("\ufeff \t\r\n"):
            return text
    raise InputError("this is not a config, which is TOML text with lines such as kT = 15")


def plain(text: str) -> str:
    return text.replace("\r\n", "\n").translate(_PLAIN)


def parse_document(text: str) -> dict[str, Any]:
    """TOML, in which a value on one line may also go without its quotes: hard, True, .5 or x^2/2."""
    # A config copied from a page of Markdown may bring its fences along.
    lines = ["" if _FENCE.fullmatch(line) else line for line in plain(text).split("\n")]
    for _ in range(_MAX_UNQUOTED_VALUES):
        try:
            document = load_toml(toml := "\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error), re.S)
            cause, number = (found[1], int(found[2] or len(lines))) if found else (str(error), 1)
            place = min(number, len(lines)) - 1
            if cause.startswith("Cannot") or not _quote_value(lines, place):
                raise InputError(_explain(lines, place, cause)) from None
        except (RecursionError, ValueError):
            raise InputError("a value is nested too deeply, or has too many digits") from None
        else:
            refuse_decimal_commas(toml, document)
            return document
    raise InputError("this is not TOML: too many values lack their quotes")


def _quote_value(lines: list[str], place: int) -> bool:
    assignment = _ASSIGNMENT.match(lines[place])
    value = assignment[3].strip() if assignment else ""
    if not assignment or not value or set(value) & set("\"'={") or value.count("[") != value.count("]"):
        return False
    lines[place] = f"{assignment[1]} {json.dumps(value, ensure_ascii=False)}"
    return True


def _explain(lines: list[str], place: int, cause: str) -> str:
    if cause.startswith("Cannot"):
        cause = "this is given twice"
        if (header := _HEADER.match(lines[place])) and header[1].lower() in REPEATED:
            cause += f" (for several, write each one's header as [[{header[1]}]])"
    elif re.match(r"\s*\w+\s*:", lines[place]):
        cause = "write key = value, not key: value"
    elif re.search(r"=\s*(#|$)", lines[place]):
        cause = "the value is missing"
    elif re.search(r"\d,\d", lines[place].partition("#")[0]):
        cause += " (a decimal comma? Write 1.5, not 1,5)"
    line = lines[place].strip()
    shown = f" {line[:60]!r}" if line else ""
    key = "" if _HEADER.match(line) else _key_at(lines, place)
    return f"line {place + 1}{shown}, {'at or after ' + key if key else 'is not valid'}: {cause}"


def _key_at(lines: list[str], place: int) -> str:
    """The dotted name of the last key set on this line or above it, within the same table."""
    key = ""
    for line in reversed(lines[: place + 1]):
        if header := _HEADER.match(line):
            return f"{header[1]}.{key}" if key else f"[{header[1]}]"
        if not key and (assignment := _ASSIGNMENT.match(line)):
            key = assignment[2]
    return key


def parse_value(key: str, text: str) -> Any:
    """A value from the command line: TOML or JSON if it is either, and otherwise the text itself."""
    text = plain(text).strip()
    # The masses and lengths set the size of every other list, where a decimal comma shows up by itself.
    flat = text.startswith("[") and "[" not in text[1:]
    if (
        key.endswith((".masses", "box.length"))
        and flat
        and (number := decimal_comma_in_list(text.strip("[]"), positive=True))
    ):
        raise decimal_comma_error(key, number)
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
        return value
    except (ValueError, RecursionError):
        pass
    try:
        return json.loads(text) if text.startswith(("{", "[")) else text
    except (ValueError, RecursionError):
        return text
