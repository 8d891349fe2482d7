"""Loads libisis, and calls it."""

from __future__ import annotations

import atexit
import ctypes
import functools
import operator
import os
import re
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from threading import get_ident
from typing import Any, Self

from ._errors import IsisError, Status

StrPath = str | os.PathLike[str]
LARGEST = 0xFFFFFFFF

_TYPES = {
    "char": ctypes.c_char,
    "const char *": ctypes.c_char_p,
    "int32_t": ctypes.c_int32,
    "isis_status": ctypes.c_int32,
    "size_t": ctypes.c_size_t,
    "uint32_t": ctypes.c_uint32,
    "uint64_t": ctypes.c_uint64,
}


def _load() -> ctypes.CDLL:
    """Takes each signature from the header. Any type that is not listed is a pointer."""
    folder = Path(__file__).parent
    library = ctypes.CDLL(os.environ.get("ISIS_LIBRARY") or str(folder / "libisis.so"))
    header = (folder / "isis.h").read_text(encoding="ascii")
    for result, name, parameters in re.findall(r"(?m)^([\w *]+?)(isis_\w+)\(([^()]*)\);", header):
        function = getattr(library, name)
        function.restype = _TYPES.get(result.strip(), ctypes.c_void_p)
        types = re.findall(r"(\w[\w *]*?[ *])\w+(?:,|$)", parameters)
        function.argtypes = [_TYPES.get(type_.strip(), ctypes.c_void_p) for type_ in types]
    return library


lib = _load()
_main_thread = threading.main_thread().ident
# By thread, what a callback has raised. An exception cannot cross C, so it waits for the call's end.
_raised: dict[int, BaseException] = {}


class Handle:
    """An object of the library's, released by `close`, by `with`, or with its last reference."""

    _release: Any = None
    _finalize: Callable[[], object] = int
    # No Python code may run here, since a Ctrl-C that struck it would be lost.
    __del__: Any = property(operator.attrgetter("_finalize"))

    def __init__(self, pointer: int | None, release: Any) -> None:
        if pointer is None:
            raise _failure(Status.LIMIT)
        self._as_parameter_ = ctypes.c_void_p(pointer)
        self._release = release
        self._finalize = functools.partial(release, self._as_parameter_)

    def close(self) -> None:
        """Releases the object now. Closing it again does nothing."""
        if not self._release:
            return
        # In a callback or a signal handler this may be refused, and must then work later.
        is_refused = False
        try:
            call(self._release, self)
        except IsisError as error:
            is_refused = error.status == Status.BAD_HANDLE
            raise
        finally:
            if not is_refused:
                self._release = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError(f"a {type(self).__name__} cannot be copied or pickled")


def _let_handlers_run(_data: None) -> None:
    """Python runs its signal handlers only between bytecodes, so a long call comes here for some."""


class _Thread(threading.local):
    """What can interrupt the calls of one thread."""

    def __init__(self) -> None:
        self.interrupters: list[Handle] = []

    def watch(self, interrupters: list[Handle]) -> None:
        """The last of them counts. The main thread always has one, and polls for signals."""
        global _is_main_watching
        is_main = get_ident() == _main_thread
        self.interrupters = interrupters
        lib.isis_interrupter_watch(self.innermost(), _poll if is_main else None, None)
        _is_main_watching |= is_main

    def innermost(self) -> Handle | None:
        if self.interrupters:
            return self.interrupters[-1]
        return _signals if get_ident() == _main_thread else None


def _on_unraisable(unraisable: Any) -> None:
    """Takes what a signal handler raises on entry to a callback, where no `try` can catch it."""
    trace = unraisable.exc_traceback
    is_ours = trace and trace.tb_frame.f_globals.get("__package__") == __package__
    if is_ours and get_ident() == _main_thread:
        _raised.setdefault(get_ident(), unraisable.exc_value)
        lib.isis_interrupter_interrupt(this_thread.innermost())
    else:
        _hosts_hook(unraisable)


def _after_fork() -> None:
    """The thread that has forked is the child's main thread."""
    global _main_thread, _is_main_watching
    _main_thread = get_ident()
    _is_main_watching = False
    _raised.clear()


_poll = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(_let_handlers_run)
this_thread = _Thread()
_signals = Handle(lib.isis_interrupter_new(), lib.isis_interrupter_free)
_is_main_watching = False
_hosts_hook = sys.unraisablehook
os.register_at_fork(after_in_child=_after_fork)
# The library must not call `_poll` while the interpreter is being taken apart.
atexit.register(lib.isis_interrupter_watch, None, None, None)


def version() -> str:
    """The library's version."""
    return str(lib.isis_version(), "ascii")


def to_c(value: object) -> Any:
    """Refuses what C would silently cut short or wrap."""
    if isinstance(value, (str, os.PathLike)):
        encoded = os.fspath(value).encode("utf-8", "surrogateescape")
        if b"\0" in encoded:
            raise IsisError("the text has a NUL character", Status.INVALID_ARGUMENT)
        return encoded
    if isinstance(value, int) and not 0 <= value <= LARGEST:
        raise IsisError(f"the number {value} is out of range", Status.INVALID_ARGUMENT)
    return value


def call(function: Any, *arguments: object) -> bool:
    """Raises if the function fails, and gives False for ISIS_END."""
    global _hosts_hook
    takes_hook = get_ident() == _main_thread and sys.unraisablehook is not _on_unraisable
    if takes_hook:
        if not _is_main_watching:
            this_thread.watch(this_thread.interrupters)
        _hosts_hook = sys.unraisablehook
    try:
        if takes_hook:
            sys.unraisablehook = _on_unraisable
        status: int = function(*map(to_c, arguments))
    except ctypes.ArgumentError as error:
        raise TypeError(f"{function.__name__}: {error}") from None
    finally:
        if takes_hook and sys.unraisablehook is _on_unraisable:
            sys.unraisablehook = _hosts_hook
        if _raised and get_ident() in _raised:
            raise _raised.pop(get_ident())
    if status > Status.END:
        raise _failure(status)
    return status == Status.OK


def get(type_: Any, function: Any, *arguments: object) -> int:
    """Calls a function whose last argument receives a number or a handle."""
    result = type_()
    call(function, *arguments, ctypes.byref(result))
    return int(result.value)


def optional_text(function: Any, *arguments: object) -> str | None:
    """Calls a function whose last argument is a buffer, and gives None for ISIS_END."""
    buffer = Handle(lib.isis_buffer_new(), lib.isis_buffer_free)
    if not call(function, *arguments, buffer):
        return None
    return ctypes.string_at(lib.isis_buffer_data(buffer), lib.isis_buffer_length(buffer)).decode()


def text(function: Any, *arguments: object) -> str:
    return optional_text(function, *arguments) or ""


def in_callback(body: Callable[[], object]) -> int:
    """Gives 0 to go on."""
    try:
        return int(body() is False)
    except BaseException as error:  # noqa: BLE001
        _raised.setdefault(get_ident(), error)
        return 1


def _failure(status: int) -> IsisError:
    return IsisError(
        lib.isis_error_message().decode(),
        Status(status) if status <= max(Status) else Status.INTERNAL,
        lib.isis_error_line() or None,
        lib.isis_error_column() or None,
        lib.isis_error_number() or None,
    )
