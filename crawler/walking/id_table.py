"""Text ids, numbered as they arrive, in about 12 bytes more than their text."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

BLOCK = 1 << 17
"""How many ids are packed together. A Python string and its place in a dict cost 150 bytes."""
_LOW_HALF = (1 << 32) - 1


class IdTable:
    """The newest ids are in a dict, and the others in blocks of UTF-8 that a sorted index finds."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self._blocks: list[tuple[bytes, memoryview]] = []
        # A word for each packed id: its hash in the high half, and its number in the low half.
        self._index = np.zeros(0, np.uint64)
        self._new_ids: list[str] = []
        self._new_numbers = _numbering([], 0)
        self.add(list(ids))

    def __len__(self) -> int:
        return len(self._blocks) * BLOCK + len(self._new_ids)

    def __getitem__(self, number: int) -> str:
        block, place = divmod(number, BLOCK)
        if block == len(self._blocks):
            return self._new_ids[place]
        text, ends = self._blocks[block]
        return text[ends[place] : ends[place + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        for text, ends in self._blocks:
            yield from (text[start:end].decode() for start, end in pairwise(ends))
        yield from self._new_ids

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process hashes text differently.
        return IdTable, (list(self),)

    def add(self, ids: Sequence[str]) -> list[int]:
        """The numbers of some distinct ids. Those not met before get the next ones."""
        new_numbers, held = self._new_numbers, len(self._new_ids)
        if self._blocks and (packed := self._find_packed(ids)):
            numbers = [packed[node] if node in packed else new_numbers[node] for node in ids]
        else:
            numbers = list(map(new_numbers.__getitem__, ids))
        self._new_ids += reversed([*islice(reversed(new_numbers), len(new_numbers) - held)])
        if len(self._new_ids) >= BLOCK:
            self._pack()
        return numbers

    def number(self, node: str) -> int:
        """The number of an id that is in the table."""
        number = self._new_numbers.get(node)
        return self._find_packed([node])[node] if number is None else number

    def _find_packed(self, ids: Sequence[str]) -> dict[str, int]:
        found: dict[str, int] = {}
        index, hashes = self._index, _hashes(ids)
        places = index.searchsorted(hashes)
        likely = np.flatnonzero(index.take(places, mode="clip") ^ hashes <= _LOW_HALF)
        for which, place in zip(likely.tolist(), places[likely].tolist(), strict=True):
            node, hashed = ids[which], hashes.item(which)
            while place < len(index) and (number := index.item(place) ^ hashed) <= _LOW_HALF:
                if self[number] == node:
                    found[node] = number
                    break
                place += 1
        return found

    def _pack(self) -> None:
        first = len(self._index)
        whole = len(self._new_ids) // BLOCK * BLOCK
        ids, self._new_ids = self._new_ids[:whole], self._new_ids[whole:]
        self._new_numbers = _numbering(self._new_ids, first + whole)
        for start in range(0, whole, BLOCK):
            encoded = [node.encode() for node in ids[start : start + BLOCK]]
            ends = np.cumsum([0, *map(len, encoded)])
            self._blocks.append((b"".join(encoded), ends.astype(np.min_scalar_type(ends[-1])).data))
        words = _hashes(ids) | np.arange(first, first + whole, dtype=np.uint64)
        self._index.resize(first + whole, refcheck=False)
        self._index[first:] = np.sort(words)
        self._index.sort(kind="stable")  # This only merges the two sorted parts.


def _numbering(ids: list[str], first: int) -> dict[str, int]:
    """The numbers of these ids, in a dict that gives any other id the next one."""
    return defaultdict(count(first + len(ids)).__next__, zip(ids, count(first)))


def _hashes(ids: Sequence[str]) -> NDArray[np.uint64]:
    return np.fromiter(map(hash, ids), np.int64, len(ids)).view(np.uint64) << np.uint64(32)
