"""Databases: reading, writing, searching, care and exchange."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from ctypes import byref, c_uint32, c_uint64, c_void_p
from typing import Any, NamedTuple, Self

from ._errors import IsisError
from ._library import Handle, StrPath, call, get, lib, text
from ._options import Option, Options
from ._record import Record
from ._search import History, Hits, Terms


class Report(NamedTuple):
    """What an import, export or conversion did."""

    records: int
    warnings: list[str]


class Database(Handle):
    """An open database. Closing it rolls back an open batch."""

    _open_moments: int = 0

    def __init__(self, name: StrPath, **options: Option) -> None:
        self._make(lib.isis_db_open, name, options)

    @classmethod
    def create(cls, name: StrPath, **options: Option) -> Self:
        database = cls.__new__(cls)
        database._make(lib.isis_db_create, name, options)
        return database

    def _make(self, function: Any, name: StrPath, options: Mapping[str, Option]) -> None:
        self._options = Options(options)
        super().__init__(get(c_void_p, function, name, self._options), lib.isis_db_close)

    def info(self, name: str) -> str:
        """One fact, such as `layout`, `encoding` or `records`."""
        return text(lib.isis_db_info, self, name)

    def set_encoding(self, encoding: str) -> None:
        """Records the encoding beside the database, so that it is no longer guessed."""
        call(lib.isis_db_set_encoding, self, encoding)

    @property
    def next_mfn(self) -> int:
        return get(c_uint32, lib.isis_db_next_mfn, self)

    def read(self, mfn: int, even_if_deleted: bool = False) -> Record:
        record = Record()
        call(lib.isis_db_read_any if even_if_deleted else lib.isis_db_read, self, mfn, record)
        return record

    def __iter__(self) -> Iterator[Record]:
        """Each active record, in order of MFN."""
        mfn = 0
        while call(lib.isis_db_read_next, self, mfn, record := Record()):
            mfn = record.mfn
            yield record

    def write(self, record: Record) -> int:
        """Adds or replaces the record, indexes it, and gives its MFN."""
        call(lib.isis_db_write, self, record)
        return record.mfn

    def delete(self, mfn: int) -> None:
        call(lib.isis_db_delete, self, mfn)

    def undelete(self, mfn: int) -> None:
        call(lib.isis_db_undelete, self, mfn)

    def lock_record(self, mfn: int) -> Record:
        """Reads a record, and keeps others from writing it until it is written or unlocked."""
        record = Record()
        call(lib.isis_db_lock_record, self, mfn, record)
        return record

    def unlock_record(self, mfn: int) -> None:
        call(lib.isis_db_unlock_record, self, mfn)

    @contextlib.contextmanager
    def batch(self) -> Iterator[None]:
        """The writes in a `with` block land together or, if it raises, not at all."""
        is_in_block = False
        try:
            call(lib.isis_db_begin, self)
            is_in_block = True
            yield
            is_in_block = False
            call(lib.isis_db_commit, self)
        except BaseException as error:
            # A refused begin or commit leaves no batch of ours, but Ctrl-C may strike at any point.
            if is_in_block or not isinstance(error, IsisError):
                lib.isis_db_rollback(self)
            raise

    @contextlib.contextmanager
    def moment(self) -> Iterator[None]:
        """A `with` block reads the database as it was at its start, until the block writes."""
        self._open_moments += 1
        try:
            call(lib.isis_db_begin_moment, self)
            yield
        finally:
            self._open_moments -= 1
            if not self._open_moments:
                lib.isis_db_end_moment(self)

    def interrupt(self) -> None:
        """From another thread, makes the call that is running now fail with `Status.CANCELLED`."""
        call(lib.isis_db_interrupt, self)

    def sync(self) -> None:
        call(lib.isis_db_sync, self)

    def search(self, expression: str, history: History | None = None) -> Hits:
        return Hits(get(c_void_p, lib.isis_db_search, self, expression, history), self)

    def key(self, words: str) -> str:
        """The key that a text would be in the dictionary, as the index's tables fold it."""
        return text(lib.isis_db_key, self, words)

    def terms(self, start: str = "") -> Terms:
        """The dictionary, just before the first key that is not below `start`."""
        return Terms(get(c_void_p, lib.isis_terms_open, self, start), self)

    def build_index(self, **options: Option) -> None:
        call(lib.isis_db_build_index, self, Options(options))

    def update_index(self, **options: Option) -> None:
        """Indexes the records that await it."""
        call(lib.isis_db_update_index, self, Options(options))

    @staticmethod
    def check(name: StrPath, **options: Option) -> str:
        """Gives the report on a sound database, and raises it for a damaged one."""
        return text(lib.isis_db_check, name, Options(options))

    def compact(self, **options: Option) -> str:
        return text(lib.isis_db_compact, self, Options(options))

    def backup(self, backup: StrPath, **options: Option) -> str:
        return text(lib.isis_db_backup, self, backup, Options(options))

    @staticmethod
    def unlock(name: StrPath, **options: Option) -> str:
        """Clears the locks that a program left behind when it died."""
        return text(lib.isis_db_unlock, name, Options(options))

    @staticmethod
    def repair(name: StrPath, **options: Option) -> str:
        return text(lib.isis_db_repair, name, Options(options))

    @staticmethod
    def restore(name: StrPath, backup: StrPath, **options: Option) -> str:
        return text(lib.isis_db_restore, name, backup, Options(options))

    @staticmethod
    def import_file(name: StrPath, file: StrPath, **options: Option) -> Report:
        return _transfer(lib.isis_db_import, name, file, options)

    def export(self, file: StrPath, **options: Option) -> Report:
        return _transfer(lib.isis_db_export, self, file, options)

    def convert(self, target: StrPath, **options: Option) -> Report:
        """Copies the database to another layout or encoding."""
        return _transfer(lib.isis_db_convert, self, target, options)


def _transfer(
    function: Any, database: Database | StrPath, path: StrPath, options: Mapping[str, Option]
) -> Report:
    records = c_uint64()
    warnings = text(function, database, path, Options(options), byref(records))
    return Report(records.value, warnings.splitlines())
