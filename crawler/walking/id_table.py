"""Text ids, numbered as they arrive, in about 12 bytes more than their text."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise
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
        self._new_numbers: dict[str, int] = {}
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
        packed, new_numbers = self._find_packed(ids), self._new_numbers
        fresh = [node for node in ids if node not in new_numbers and node not in packed]
        new_numbers.update(zip(fresh, count(len(self))))
        self._new_ids += fresh
        if packed:
            numbers = [packed[node] if node in packed else new_numbers[node] for node in ids]
        else:
            numbers = list(map(new_numbers.__getitem__, ids))
        if len(self._new_ids) >= BLOCK:
            self._pack()
        return numbers

    def number(self, node: str) -> int:
        """The number of an id that is in the table."""
        number = self._new_numbers.get(node)
        return self._find_packed([node])[node] if number is None else number

    def _find_packed(self, ids: Sequence[str]) -> dict[str, int]:
        found: dict[str, int] = {}
        if not self._blocks:
            return found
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
        self._new_numbers = dict(zip(self._new_ids, count(first + whole)))
        for start in range(0, whole, BLOCK):
            encoded = [node.encode() for node in ids[start : start + BLOCK]]
            ends = np.cumsum([0, *map(len, encoded)])
            self._blocks.append((b"".join(encoded), ends.astype(np.min_scalar_type(ends[-1])).data))
        words = _hashes(ids) | np.arange(first, first + whole, dtype=np.uint64)
        self._index.resize(first + whole, refcheck=False)
        self._index[first:] = np.sort(words)
        self._index.sort(kind="stable")  # This only merges the two sorted parts.


def _hashes(ids: Sequence[str]) -> NDArray[np.uint64]:
    return np.fromiter(map(hash, ids), np.int64, len(ids)).view(np.uint64) << np.uint64(32)
