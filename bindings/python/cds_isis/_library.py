"""Loads libisis, and calls it."""

from __future__ import annotations

import ctypes
import os
import re
import threading
from collections.abc import Callable
from pathlib import Path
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
_thread = threading.local()


class Handle:
    """An object of the library's, released by `close`, by `with`, or with its last reference."""

    _release: Any = None

    def __init__(self, pointer: int | None, release: Any) -> None:
        if pointer is None:
            raise _failure(Status.LIMIT)
        self._as_parameter_ = ctypes.c_void_p(pointer)
        self._release = release

    def close(self) -> None:
        """Releases the object now. Closing it again does nothing."""
        release, self._release = self._release, None
        if release:
            call(release, self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        if self._release:
            self._release(self)

    def __reduce__(self) -> str:
        raise TypeError(f"a {type(self).__name__} cannot be copied or pickled")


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
    try:
        status: int = function(*map(to_c, arguments))
    except ctypes.ArgumentError as error:
        raise TypeError(f"{function.__name__}: {error}") from None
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
    """Gives 0 to go on. An exception cannot cross C, so it waits until the call has failed."""
    try:
        return int(body() is False)
    except BaseException as error:  # noqa: BLE001
        _thread.raised = error
        return 1


def _failure(status: int) -> BaseException:
    raised: BaseException | None = vars(_thread).pop("raised", None)
    return raised or IsisError(
        lib.isis_error_message().decode(),
        Status(status) if status <= max(Status) else Status.INTERNAL,
        lib.isis_error_line() or None,
        lib.isis_error_column() or None,
        lib.isis_error_number() or None,
    )
