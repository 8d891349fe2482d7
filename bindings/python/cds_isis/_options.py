"""The C API's options, from keyword arguments."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from ctypes import CFUNCTYPE, c_char_p, c_int32, c_uint64, c_void_p
from typing import Any

from ._library import Handle, StrPath, call, in_callback, lib

Progress = Callable[[int, int], object]
Exit = Callable[[str], str]
Option = StrPath | float | Sequence[StrPath] | Progress | Mapping[str, Exit] | None

_PROGRESS = CFUNCTYPE(c_int32, c_void_p, c_uint64, c_uint64)
_EXIT = CFUNCTYPE(c_int32, c_void_p, c_char_p, c_void_p)


class Options(Handle):
    """A list repeats an option. `progress` is a function, and `exits` maps names to functions.

    The callbacks live as long as this object, so whatever may call them keeps it.
    """

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(lib.isis_options_new(), lib.isis_options_free)
        self._callbacks: list[object] = []
        for name, value in options.items():
            if value is None:
                continue
            if name == "progress":
                self._set_progress(value)
            elif name == "exits":
                for exit_name, function in value.items():
                    self._set_exit(exit_name, function)
            else:
                for item in value if isinstance(value, (list, tuple)) else [value]:
                    call(lib.isis_options_set, self, name.rstrip("_"), _as_text(item))

    def _set_progress(self, progress: Progress) -> None:
        def report(_data: None, done: int, total: int) -> int:
            return in_callback(lambda: progress(done, total))

        self._callbacks.append(_PROGRESS(report))
        call(lib.isis_options_set_progress, self, self._callbacks[-1], None)

    def _set_exit(self, name: str, function: Exit) -> None:
        def run(_data: None, argument: bytes, result: int) -> int:
            def body() -> bool:
                return call(lib.isis_buffer_set, c_void_p(result), function(argument.decode()))

            return in_callback(body)

        self._callbacks.append(_EXIT(run))
        call(lib.isis_options_set_exit, self, name, self._callbacks[-1], None)


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(os.fspath(value) if isinstance(value, os.PathLike) else value)
