"""The size of a batch: large enough to be cheap, and small enough that a waiting writer gets its turn."""

from time import monotonic

BYTES = 128 << 20  # of XML
_FIRST, _LEAST, _MOST = 4000, 200, 40_000  # records
_SHARE = 0.4  # of the time that another writer waits, for one commit
_MERGED_A_SECOND = 1500  # older records, for each second of that time
_SILENCE = 2  # seconds of the source's, after which there is nothing better to do than commit
_GATHERING, _LONGEST_SECONDS = 8, 60


class Pace:
    def __init__(self, writer_seconds: float) -> None:
        self._commit_seconds = writer_seconds * _SHARE
        self._most_merged = int(writer_seconds * _MERGED_A_SECOND)
        self.records = max(int(_FIRST * min(writer_seconds / 30, 1)), _LEAST)
        self._patience, self._since = 1.0, monotonic()

    @property
    def merge_limit(self) -> int:
        """Older records that a commit may merge. Four of those cost about as much as one that is new."""
        return min(self._most_merged, self.records)

    def is_due(self, records: int, size: int, silence: float) -> bool:
        """A slow source's batch ends once it has been gathered for far longer than a commit takes."""
        is_old = monotonic() - self._since > self._patience or silence > _SILENCE
        return records >= self.records or size >= BYTES or is_old

    def committed(self, records: int, began: float) -> None:
        self._since = monotonic()
        seconds = max(self._since - began, 0.001)
        self._patience = min(max(_GATHERING * seconds, self._patience), _LONGEST_SECONDS)
        if 2 * records >= self.records:  # a smaller batch says little
            fitting = min(records * self._commit_seconds / seconds, 4 * self.records, _MOST)
            self.records = max(int(fitting), _LEAST)
