"""The tagged elements of a v5, v6 or v7 MAT file, read from a stream that may be compressed."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from .stored import corrupt

MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"
}  # fmt: skip
TEXT_TYPES = (1, 2, 4, 16, 17, 18)

_BLOCK = 1 << 20  # the most that is inflated at a time, and the longest list of names


class Elements:
    """A cursor over the `size` bytes at `start` that hold one variable."""

    def __init__(self, file: BinaryIO, order: str, start: int, size: int, compressed: bool) -> None:
        self._file, self._order = file, order
        self.position, self._end = start, start + size
        self._inflater = zlib.decompressobj() if compressed else None
        self._inline: bytes | None = None
        self._size = 0

    def tag(self) -> tuple[int, int]:
        """The type and the byte count of the next element."""
        raw = self._read(8)
        kind, self._size = struct.unpack(self._order + "II", raw)
        self._inline = None
        if kind >> 16:  # an element of up to four bytes is packed into its own tag
            kind, self._size = kind & 0xFFFF, kind >> 16
            if self._size > 4:
                raise corrupt("an element has an impossible tag")
            self._inline = raw[4 : 4 + self._size]
        return kind, self._size

    def numbers_tag(self) -> tuple[np.dtype, int]:
        """The type and the count of the numbers in the next element."""
        kind, size = self.tag()
        if kind not in NUMBER_TYPES:
            raise corrupt(f"numbers have the unknown type {kind}")
        dtype = np.dtype(self._order + NUMBER_TYPES[kind])
        return dtype, size // dtype.itemsize

    def data(self) -> bytes:
        """The contents of the element whose tag was just read."""
        if self._inline is not None:
            return self._inline
        return self._read(self._padded())[: self._size]

    def skip(self) -> None:
        """Pass over the element whose tag was just read."""
        left = 0 if self._inline is not None else self._padded()
        if self._inflater is None:
            self._advance(left)
            return
        while left:
            left -= len(self._read(min(left, _BLOCK)))

    def short(self) -> bytes:
        """The next element, which is a name or another part of a header."""
        if self.tag()[1] > _BLOCK:
            raise corrupt("a header is impossibly long")
        return self.data()

    def integers(self) -> list[int]:
        """The next element as 32-bit sizes or flags."""
        return np.frombuffer(self.short(), self._order + "u4").tolist()

    def finish(self) -> None:
        """Reach the end of a compressed stream, which is where zlib tests its checksum."""
        if self._inflater is not None and len(self._inflate(_BLOCK)) == _BLOCK:
            raise corrupt("a variable is longer than it declares")

    def _padded(self) -> int:
        return self._size + -self._size % 8

    def _advance(self, size: int) -> None:
        self.position += size
        if self.position > self._end:
            raise corrupt("a variable is shorter than it declares")

    def _stored(self, size: int) -> bytes:
        self._file.seek(self.position)
        self._advance(size)
        return self._file.read(size)

    def _read(self, size: int) -> bytes:
        data = self._stored(size) if self._inflater is None else self._inflate(size)
        if len(data) < size:
            raise corrupt("a variable is shorter than it declares")
        return data

    def _inflate(self, size: int) -> bytes:
        assert self._inflater is not None
        parts = []
        while size and not self._inflater.eof:
            left = self._end - self.position
            source = self._inflater.unconsumed_tail or self._stored(min(left, 1 << 14))
            parts.append(self._inflater.decompress(source, size))
            size -= len(parts[-1])
            if not source and not parts[-1]:
                break
        return b"".join(parts)
