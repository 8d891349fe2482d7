"""Compiled formats and scripts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from ctypes import c_char_p, c_uint32, c_void_p
from typing import TYPE_CHECKING, Any, Self

from ._library import LARGEST, Handle, StrPath, get, lib, text, to_c
from ._options import Option, Options
from ._record import Record

if TYPE_CHECKING:
    from ._database import Database
    from ._search import Hits


class _Program(Handle):
    _PREFIX: str

    def __init__(self, source: str, **options: Option) -> None:
        self._make("compile", source, options)

    @classmethod
    def load(cls, file: StrPath, **options: Option) -> Self:
        """Compiles a file, in whatever encoding it was saved."""
        program = cls.__new__(cls)
        program._make("load", file, options)
        return program

    def _make(self, verb: str, source: StrPath, options: Mapping[str, Any]) -> None:
        self._options = Options(options)
        pointer = get(c_void_p, getattr(lib, f"{self._PREFIX}_{verb}"), source, self._options)
        super().__init__(pointer, getattr(lib, f"{self._PREFIX}_free"))


class Format(_Program):
    """A compiled format. Its options set its width, its escaping and what it may touch."""

    _PREFIX = "isis_format"

    def run(self, database: Database | None, record: Record) -> str:
        """Without a database, the format has no other records and no index to look at."""
        return text(lib.isis_format_run, self, database, record)

    def run_range(self, database: Database, first: int = 1, last: int = LARGEST) -> str:
        """Formats the active records from one MFN to another, in one call."""
        return text(lib.isis_format_run_range, self, database, first, last)

    def run_list(self, database: Database, mfns: Iterable[int]) -> str:
        checked = [to_c(mfn) for mfn in mfns]
        array = (c_uint32 * len(checked))(*checked)
        return text(lib.isis_format_run_list, self, database, array, len(checked))

    def run_hits(
        self, database: Database, hits: Hits, offset: int = 0, count: int = LARGEST
    ) -> str:
        """Formats a page of hits in one call. The first hit has offset 0."""
        return text(lib.isis_format_run_hits, self, database, hits, offset, count)


class Script(_Program):
    """A compiled IsisScript program. Nothing is kept from one run to the next."""

    _PREFIX = "isis_script"

    def run(self, parameters: Mapping[str, str | int | Iterable[str | int]] | None = None) -> str:
        """Gives what `wxis` would print. A list repeats a parameter."""
        texts: list[bytes] = []
        for name, values in (parameters or {}).items():
            for value in [values] if isinstance(values, (str, int)) else values:
                texts += to_c(name), to_c(str(value))
        return text(lib.isis_script_run, self, (c_char_p * (len(texts) + 1))(*texts))
