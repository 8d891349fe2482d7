"""Stopping calls from another thread."""

from __future__ import annotations

from typing import Self

from ._library import Handle, call, lib, this_thread


class Interrupter(Handle):
    """Lets any thread stop the calls that are made inside its `with` blocks.

    It serves for calls that have no `Database`, and can be used again and by several threads.
    """

    def __init__(self) -> None:
        super().__init__(lib.isis_interrupter_new(), lib.isis_interrupter_free)

    def interrupt(self) -> None:
        """Makes the calls that are running now fail with `Status.CANCELLED`, and no later ones."""
        call(lib.isis_interrupter_interrupt, self)

    def __enter__(self) -> Self:
        this_thread.watch([*this_thread.interrupters, self])
        return self

    def __exit__(self, *exception: object) -> None:
        this_thread.watch(this_thread.interrupters[:-1])
