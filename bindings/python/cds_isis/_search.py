"""Search results, and the dictionary."""

from __future__ import annotations

from collections.abc import Iterator
from ctypes import byref, c_size_t, c_uint32, c_uint64
from typing import Any, NamedTuple

from ._format import Format
from ._library import LARGEST, Handle, call, get, lib, optional_text, text
from ._options import Options

_BATCH = 1024


class Term(NamedTuple):
    """A key of the dictionary, and the number of its postings."""

    key: str
    postings: int


class Posting(NamedTuple):
    """One place where a term stands."""

    mfn: int
    tag: int
    occurrence: int
    position: int


def quote(words: str, prefix: bool = False) -> str:
    """Makes a reader's text into one literal term of a search. With `prefix`, it may go on."""
    return text(lib.isis_term_quote_prefix if prefix else lib.isis_term_quote, words)


class History(Handle):
    """Remembers searches, so that a later one can name them as #1, #2 and so on."""

    def __init__(self) -> None:
        super().__init__(lib.isis_history_new(), lib.isis_history_free)


class Hits(Handle):
    """The MFNs that `Database.search` found, ascending until they are sorted."""

    def __init__(self, pointer: int, database: Handle) -> None:
        super().__init__(pointer, lib.isis_hits_free)
        self._database = database

    def __len__(self) -> int:
        return get(c_size_t, lib.isis_hits_count, self)

    def __iter__(self) -> Iterator[int]:
        return iter(self.mfns())

    def mfns(self, offset: int = 0, count: int = LARGEST) -> list[int]:
        array = (c_uint32 * min(count, len(self)))()
        return array[: get(c_size_t, lib.isis_hits_mfns, self, offset, len(array), array)]

    def sort(self, key: Format, descending: bool = False) -> None:
        """Orders the hits by what the format gives for each."""
        call(lib.isis_hits_sort, self, self._database, key, Options({"descending": descending}))


class Terms(Handle):
    """A place in the dictionary, from `Database.terms`. Iterating goes forward from it."""

    def __init__(self, pointer: int, database: Handle) -> None:
        super().__init__(pointer, lib.isis_terms_close)
        self._kept_open = database

    def next(self) -> Term | None:
        return self._step(lib.isis_terms_next)

    def previous(self) -> Term | None:
        return self._step(lib.isis_terms_previous)

    def __iter__(self) -> Iterator[Term]:
        return iter(self.next, None)

    def postings(self) -> list[Posting]:
        """Those of the term that was given last."""
        found: list[Posting] = []
        batch = (c_uint32 * len(Posting._fields) * _BATCH)()
        while stored := get(c_size_t, lib.isis_terms_postings, self, len(found), _BATCH, batch):
            found += map(Posting._make, batch[:stored])
        return found

    def _step(self, function: Any) -> Term | None:
        count = c_uint64()
        key = optional_text(function, self, byref(count))
        return None if key is None else Term(key, count.value)
