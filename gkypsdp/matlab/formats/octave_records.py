"""The structure of Octave's text format.

A record is a `# name:` line, a `# type:` line, more `# key: value` lines, and lines of numbers.
The records of a cell or a struct follow it, and only their count tells where it ends.
"""

import codecs
import re
from dataclasses import dataclass, field
from math import prod

from .stored import Unreadable, check_depth, corrupt

STRINGS = ("string", "sq_string", "null_string", "null_sq_string")

_START = re.compile(rb"\n[ \t]*[#%][ \t]*name:(.*)\n\s*[#%][ \t]*type:(.*)")
_COMMENT = re.compile(rb"\n[ \t]*[#%][ \t]*(?:(\w+):)?(.*)")
_DIMENSIONS = re.compile(rb"[#%][ \t]*ndims:.*\n\s*(.*)")
_TEXT_SIZE = re.compile(rb"\s*[#%][ \t]*(elements|length|ndims):[ \t]*(\d+)[ \t]*(?=\n)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # first, since it begins like UTF-16's mark
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Record:
    """One value. `body` is a view of its lines, or for a string its characters."""

    name: str
    kind: str
    body: memoryview
    keys: dict[str, str] = field(default_factory=dict)
    children: list["Record"] = field(default_factory=list)

    def fault(self, detail: str) -> Unreadable:
        """The error for a record that is not what it says."""
        name = "an entry of a cell" if self.name == "<cell-element>" else repr(self.name)
        return corrupt(f"{name}, of type {self.kind}, {detail}")

    def sizes(self, *keys: str) -> tuple[int, ...]:
        """The whole numbers under some keys."""
        words = [word for key in keys for word in self.keys.get(key, "").split() or [""]]
        if not all(word.isdecimal() and len(word) < 19 for word in words):
            raise self.fault(f"has no valid {' and '.join(keys)}")
        return tuple(map(int, words))

    @property
    def shape(self) -> tuple[int, ...]:
        """The declared dimensions."""
        return self.sizes("dimensions") if "ndims" in self.keys else self.sizes("rows", "columns")

    def data(self) -> bytes:
        """The lines of numbers."""
        lines = _COMMENT.sub(b"", self.body).strip()
        return lines.partition(b"\n")[2] if "ndims" in self.keys else lines


def normalise(raw: bytes) -> bytes:
    """Text as Octave wrote it, whatever mark, encoding and line ends an editor gave it."""
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding:
        raw = raw.decode(encoding, "replace").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8)
    line_end = re.search(rb"\r*\n|\r", raw)  # the first tells, since a string may hold any other
    return b"\n" + (raw.replace(line_end[0], b"\n") if line_end else raw)


def is_octave_text(head: bytes) -> bool:
    """True if a file that begins with `head` is in this format."""
    text = normalise(head)
    return b"\0" not in text[:80] and bool(b"# Created by Octave" in text or _START.search(text))


def read_records(raw: bytes) -> list[Record]:
    """The variables of a file, with their numbers still in text."""
    text = normalise(raw)
    if not text[-100:].rstrip(b" \t\x1a").endswith(b"\n"):
        raise corrupt("its last line has no line break, so a number may be cut short")
    parser = _Parser(text)
    records = []
    while parser.upcoming:
        records.append(parser.record(0))
    return records


class _Parser:
    def __init__(self, text: bytes) -> None:
        self._text = text
        self.upcoming = _START.search(text)

    def record(self, depth: int) -> Record:
        check_depth(depth)
        if self.upcoming is None:
            raise corrupt("it ends inside a cell or a struct")
        name, kind = (part.decode("latin-1").strip() for part in self.upcoming.groups())
        kind, start = kind.removeprefix("global "), self.upcoming.end()
        characters = b""
        if kind in STRINGS:  # measured, not searched, since a string may look like a record
            characters, start = self._string(start)
        self.upcoming = _START.search(self._text, start)
        body = memoryview(self._text)[start : self.upcoming.start() if self.upcoming else None]
        record = Record(name, kind, memoryview(characters) if kind in STRINGS else body)
        for key, value in _COMMENT.findall(body):
            record.keys[key.decode()] = value.decode("latin-1")
        if "name" in record.keys and kind != "inline function":
            raise corrupt(f"{record.keys['name'].strip()!r} has no type")
        if dimensions := _DIMENSIONS.search(body):
            record.keys["dimensions"] = dimensions[1].decode("latin-1")
        record.children = [self.record(depth + 1) for _ in range(_count_children(record))]
        return record

    def _string(self, position: int) -> tuple[bytes, int]:
        """The characters of all rows, and where they end."""
        key, count, position = self._text_size(position)
        if key == b"ndims":
            end = self._text.index(b"\n", position + 1)
            size = prod(abs(int(word)) for word in self._text[position:end].split())
            return self._characters(end, size)
        if key == b"length":
            return self._characters(position, count)
        rows = []
        for _ in range(count):
            _, size, position = self._text_size(position)
            row, position = self._characters(position, size)
            rows.append(row)
        return b"".join(rows), position

    def _text_size(self, position: int) -> tuple[bytes, int, int]:
        match = _TEXT_SIZE.match(self._text, position)
        if match is None:
            raise corrupt("a string has no length")
        return match[1], int(match[2]), match.end()

    def _characters(self, line_break: int, size: int) -> tuple[bytes, int]:
        end = line_break + 1 + size
        if end >= len(self._text):
            raise corrupt("it ends inside a string")
        return self._text[line_break + 1 : end], end


def _count_children(record: Record) -> int:
    if record.kind == "lazy_index":  # what find() and sort() return: a wrapper of one matrix
        return 1
    if record.kind in ("scalar struct", "struct", "class"):
        return record.sizes("length")[0]
    is_handle = record.kind == "function handle"
    if record.kind == "cell" or (is_handle and "rows" in record.keys):  # a subfunction's parents
        return prod(record.shape)
    return record.sizes("length")[0] if is_handle and "length" in record.keys else 0
