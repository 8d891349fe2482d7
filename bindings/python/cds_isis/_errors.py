"""The exception, and the reasons that it carries."""

from __future__ import annotations

import enum


class Status(enum.IntEnum):
    """Why a call failed. The numbers are those of the C API."""

    OK = 0
    END = 1
    BAD_HANDLE = 2
    INVALID_ARGUMENT = 3
    NOT_FOUND = 4
    ALREADY_EXISTS = 5
    IO = 6
    DAMAGED = 7
    BAD_INPUT = 8
    SYNTAX = 9
    NO_RECORD = 10
    DELETED = 11
    LOCKED = 12
    BUSY = 13
    CONFLICT = 14
    TOO_LARGE = 15
    LIMIT = 16
    DENIED = 17
    ENCODING = 18
    READ_ONLY = 19
    NO_INDEX = 20
    UNSUPPORTED = 21
    CANCELLED = 22
    RUNTIME = 23
    INTERNAL = 24


class IsisError(Exception):
    """A failure. Its message names the file, the place and the cause.

    `line` and `column` point into a format, search or script, and `number` is what CDS/ISIS
    calls the error.
    """

    def __init__(
        self,
        message: str,
        status: Status = Status.INTERNAL,
        line: int | None = None,
        column: int | None = None,
        number: int | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.line = line
        self.column = column
        self.number = number
