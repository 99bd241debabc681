"""Read text as people save it, and TOML from that."""

import codecs
import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from flight.config.paths import open_to_read
from flight.errors import InputError

MAX_TOML_BYTES = 1_000_000
MAX_NESTING = 16

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}

# What a line that is not TOML may hold, and the cure.
_SLIPS = (
    (r"^\s*```", "remove the code fence"),
    ("[\u201c\u201d\u2018\u2019]", "use straight quotes"),
    ("[\u2212\u2013]", "use a plain hyphen as the minus sign"),
    (r"=\s*-?\d+,\d+\s*$", "use a decimal point, not a comma"),
    (r"[^\x00-\x7f]\\", "if the file is in an East Asian code page, save it as UTF-8"),
    (r'"[^"]*\\', "put a Windows path in 'single quotes', or use forward slashes"),
    (r"=\s*$", "the key has no value"),
    (r"=\s*(True|False|TRUE|FALSE)\s*$", "write true and false in lower case"),
    (r"=\s*-?[\d.]+\s*[A-Za-z/]+\s*$", "leave the unit out; it is in the key's name"),
    (r"=\s*[A-Za-z][\w./-]*\s*$", "put text in quotes"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with "\\n" line ends.

    Text that is not Unicode is taken as Windows-1252. Keys and numbers are ASCII in every code
    page, so a wrong guess can change only comments and names.
    """
    try:
        with open_to_read(path) as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive; save it as text, such as CSV")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path}: is damaged or cut off: it is not valid {encoding}") from None
        if b"\0" in data:
            raise InputError(f"{path}: is not a text file") from None
        text = _as_windows_text(data, path)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_text(data: bytes, path: Path) -> str:
    """Byte by byte, since a file edited on two systems is partly UTF-8."""
    text = data.decode(errors="surrogateescape")
    # Western words seldom have three accents in a row, and nobody reads a comment back.
    if foreign := re.search("^[^#\n]*?[\udc80-\udcff]{3}", text, re.MULTILINE):
        logging.getLogger(__name__).warning(
            "warning: %s: line %d: is not UTF-8, so its words may be misread; save it as UTF-8",
            path,
            text.count("\n", 0, foreign.start()) + 1,
        )
    return text.translate(_WINDOWS_1252)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows itself by a zero in every other byte.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > 0.4 * len(data[:200]) and min(even, odd) < 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, MAX_TOML_BYTES), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    too_deep = InputError(f"{source}: is nested more than {MAX_NESTING} deep")
    if any(line.count(".") > 2000 and "," not in line for line in text.split("\n")):
        raise too_deep  # the parser takes quadratic time over a long dotted key
    try:
        # Text pasted from a web page or a word processor brings no-break spaces with it.
        document = tomllib.loads(text.replace("\xa0", " "))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        hint = _hint(text, str(error))
        raise InputError(f"{source}: is not valid TOML: {error}{hint}") from None
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        holders = [each for each in level if isinstance(each, dict | list)]
        level = [v for each in holders for v in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise too_deep
    return document


def _hint(text: str, error: str) -> str:
    lines, named = text.split("\n"), re.search(r"at line (\d+)", error)
    line = lines[int(named[1]) - 1 if named else -1][:300].partition("#")[0]
    return next((f"; {cure}" for slip, cure in _SLIPS if re.search(slip, line)), "")
