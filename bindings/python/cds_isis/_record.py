"""Records and their fields."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from ctypes import byref, c_int32, c_uint32

from ._library import Handle, call, get, lib, optional_text, to_c


class Record(Handle):
    """An MFN and its fields. Occurrences count from 1. Changes last once the record is written."""

    def __init__(
        self, fields: Mapping[int, str | Iterable[str]] | Iterable[tuple[int, str]] = ()
    ) -> None:
        super().__init__(lib.isis_record_new(), lib.isis_record_free)
        for tag, texts in fields.items() if isinstance(fields, Mapping) else fields:
            for text in [texts] if isinstance(texts, str) else texts:
                self.add(tag, text)

    @property
    def mfn(self) -> int:
        """The record that a write replaces; 0 makes it add a new one."""
        return get(c_uint32, lib.isis_record_mfn, self)

    @mfn.setter
    def mfn(self, mfn: int) -> None:
        call(lib.isis_record_set_mfn, self, mfn)

    @property
    def is_deleted(self) -> bool:
        return get(c_int32, lib.isis_record_is_deleted, self) != 0

    def get(self, tag: int, occurrence: int = 1) -> str | None:
        return optional_text(lib.isis_record_get, self, tag, occurrence)

    def all(self, tag: int) -> list[str]:
        count = get(c_uint32, lib.isis_record_count, self, tag)
        return [self.get(tag, index + 1) or "" for index in range(count)]

    def subfield(self, tag: int, code: str, occurrence: int = 1) -> str | None:
        if len(to_c(code)) != 1:
            raise ValueError(f"a subfield's code is one ASCII character, not {code!r}")
        return optional_text(lib.isis_record_get_subfield, self, tag, occurrence, to_c(code))

    def add(self, tag: int, text: str) -> None:
        call(lib.isis_record_add, self, tag, text)

    def set(self, tag: int, text: str, occurrence: int = 1) -> None:
        """Replaces an occurrence, or adds the one after the last."""
        call(lib.isis_record_set, self, tag, occurrence, text)

    def remove(self, tag: int, occurrence: int = 0) -> None:
        """Removes one occurrence, or all of them."""
        call(lib.isis_record_remove, self, tag, occurrence)

    def update(self, commands: str) -> None:
        """Runs commands of the field-update language, such as `d70 a70#Darwin, Charles#`."""
        call(lib.isis_record_update, self, commands)

    def __getitem__(self, tag: int) -> str:
        text = self.get(tag)
        if text is None:
            raise KeyError(tag)
        return text

    def __contains__(self, tag: int) -> bool:
        return self.get(tag) is not None

    def __iter__(self) -> Iterator[tuple[int, str]]:
        """Each field in order, as its tag and text."""
        tag = c_uint32()
        for position in itertools.count(1):
            text = optional_text(lib.isis_record_field, self, position, byref(tag))
            if text is None:
                return
            yield tag.value, text

    def __repr__(self) -> str:
        return f"<Record {self.mfn} {list(self)}>" if self._release else "<Record closed>"
