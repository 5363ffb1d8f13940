"""BER framing. Nothing ends a message but its own lengths, which YAZ leaves indefinite."""

_ELEMENTS, _AT_A_TIME = 100_000, 2000
_CONSTRUCTED, _INDEFINITE = 0x20, 0x80


class ProtocolError(Exception):
    """The connection cannot go on. The message is the reason that its Close gives."""


class Framer:
    """Reads each byte once, and gives messages whose lengths are all definite, as asn1tools needs."""

    def __init__(self, size: int, depth: int) -> None:
        self._size, self._depth = size, depth
        self._input, self._output = bytearray(), bytearray()
        self._at = self._elements = 0
        self.has_more = False  # whether `message` can get further without being fed
        # For each open element: its end in the input, if that is known, and its start in the output.
        self._open: list[tuple[int | None, int]] = []

    def feed(self, data: bytes) -> None:
        self._input += data
        self.has_more = True

    def message(self) -> bytes | None:
        """None until the next one has come whole, and been read: a long one takes several calls."""
        for _ in range(_AT_A_TIME):
            if not self._element():
                self.has_more = False
                break
            while self._open and (end := self._open[-1][0]) is not None and self._at >= end:
                if self._at > end:
                    raise ProtocolError("an element is longer than the one that holds it")
                self._close()
            if not self._open:
                whole = bytes(self._output)
                del self._input[: self._at], self._output[:]
                self._at = self._elements = 0
                self.has_more = bool(self._input)
                return whole
        return None

    def _close(self) -> None:
        start = self._open.pop()[1]
        self._output[start - 4 : start] = (len(self._output) - start).to_bytes(4)

    def _element(self) -> bool:
        """Take the next primitive element, or start or end of a constructed one, if it has come."""
        data, start = self._input, self._at
        if not start and data and data[0] & 0xE0 != 0xA0:
            raise ProtocolError("this is no Z39.50 message")
        try:
            tag_end = start + 1 if data[start] & 0x1F != 0x1F else _end_of_tag(data, start)
            length: int | None = data[tag_end]
        except IndexError:
            return False
        content = tag_end + 1
        if length == _INDEFINITE:
            length = None
        elif length and length > _INDEFINITE:
            if (content := content + length - _INDEFINITE) > len(data):
                return False
            length = int.from_bytes(data[tag_end + 1 : content])
        if content + (length or 0) > self._size:
            raise ProtocolError(f"a message may have {self._size:,} bytes")
        if data[start] & _CONSTRUCTED:
            if len(self._open) >= self._depth:
                raise ProtocolError(f"a message may nest {self._depth:,} elements")
            self._output += data[start:tag_end] + b"\x84\0\0\0\0"
            self._open.append((None if length is None else content + length, len(self._output)))
            self._at = content
        elif length is None:
            raise ProtocolError("a primitive element has no length")
        elif content + length > len(data):
            return False
        elif data[start]:
            self._at = content + length
            self._output += data[start : self._at]
        elif length or self._open[-1][0] is not None:
            raise ProtocolError("an end mark ends nothing")
        else:
            self._at = content
            self._close()
        self._elements += 1
        if self._elements > _ELEMENTS:
            raise ProtocolError(f"a message may have {_ELEMENTS:,} elements")
        return True


def _end_of_tag(data: bytearray, start: int) -> int:
    for at in range(start + 1, start + 5):
        if data[at] < 0x80:
            return at + 1
    raise ProtocolError("a tag is too long")
