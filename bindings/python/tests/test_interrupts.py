"""Tests Ctrl-C, and interrupts from another thread."""

import contextlib
import os
import signal
import sys
import tempfile
import threading
import time
import unittest
from collections.abc import Callable, Iterator
from pathlib import Path

from cds_isis import Database, Format, Interrupter, IsisError, Record, Script, Status

ENDLESS = "while 1=1 (e0:=e0+1)"
NO_LIMIT = {"limit_steps": 10**18}


@contextlib.contextmanager
def meanwhile(action: Callable[[], object]) -> Iterator[None]:
    """Repeats the action on another thread until the block ends."""
    is_over = threading.Event()

    def repeat() -> None:
        while not is_over.wait(0.01):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


class Interrupts(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.name = self.folder / "db"
        with Database.create(self.name) as db, db.batch():
            for number in range(3000):
                db.write(Record({1: f"title {number}"}))
        # The timer's signal comes whatever the process is doing, and is handled as Ctrl-C is.
        handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
        self.addCleanup(signal.signal, signal.SIGALRM, handler)

    def stops_at_ctrl_c(self, action: Callable[[], object], delay: float = 0.02) -> None:
        hook = sys.unraisablehook
        with self.assertRaises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, delay)
            action()
        self.assertIs(sys.unraisablehook, hook)

    def is_cancelled(self, action: Callable[[], object]) -> None:
        with self.assertRaises(IsisError) as caught:
            action()
        self.assertEqual(caught.exception.status, Status.CANCELLED)

    def assert_is_unlocked(self) -> None:
        with Database(self.name, timeout=0) as other, other.batch():
            self.assertEqual(other.info("records"), "3000")

    def test_ctrl_c_stops_calls_that_have_no_callback(self) -> None:
        self.name.with_suffix(".fst").write_text(f"1 0 {ENDLESS}\n")
        endless = Format(ENDLESS, **NO_LIMIT)
        script = Script(f"<display><pft>{ENDLESS}</pft></display>", **NO_LIMIT)
        os.mkfifo(pipe := self.folder / "pipe.jsonl")
        with Database(self.name, **NO_LIMIT) as db:
            self.stops_at_ctrl_c(lambda: db.search(f"? s({ENDLESS})='x'"))
            self.stops_at_ctrl_c(lambda: endless.run_range(db))
            self.stops_at_ctrl_c(lambda: endless.run(None, Record()))
            self.stops_at_ctrl_c(db.build_index)
            self.stops_at_ctrl_c(script.run)
            self.stops_at_ctrl_c(lambda: Database.import_file(self.folder / "new", pipe))
            self.assertEqual(db.info("indexed"), "no")
            self.assert_is_unlocked()

    def test_ctrl_c_is_not_lost_on_the_way_into_a_callback(self) -> None:
        self.name.with_suffix(".fst").write_text("1 0 while 1=1 (s0:=(&same(v1)))\n")
        with Database(self.name, exits={"same": str}, **NO_LIMIT) as db:
            for _ in range(30):
                self.stops_at_ctrl_c(lambda: db.build_index(progress=lambda *_: True), 0.005)
            self.assert_is_unlocked()

    def test_ctrl_c_among_short_calls_is_not_lost_and_leaves_no_batch(self) -> None:
        def keep_busy() -> None:
            while True:
                with db.batch():
                    db.read(1).get(1)

        with Database(self.name) as db:
            for _ in range(200):
                self.stops_at_ctrl_c(keep_busy, 0.001)
                self.assert_is_unlocked()

    def test_ctrl_c_ends_a_wait_for_the_lock(self) -> None:
        with Database(self.name, timeout=3600) as db:
            with Database(self.name) as holder, holder.batch():
                self.stops_at_ctrl_c(lambda: db.delete(1))
            self.assert_is_unlocked()

    def test_ctrl_c_works_in_a_child_that_another_thread_forked(self) -> None:
        def fork() -> None:
            if child := os.fork():
                statuses.append(os.waitpid(child, 0)[1])
                return
            try:
                self.stops_at_ctrl_c(lambda: Format(ENDLESS, **NO_LIMIT).run(None, Record()))
                os._exit(0)
            finally:
                os._exit(1)

        statuses: list[int] = []
        thread = threading.Thread(target=fork)
        thread.start()
        thread.join()
        self.assertEqual(statuses, [0])

    def test_an_exception_from_the_last_report_of_progress_reaches_the_caller(self) -> None:
        def fail_at_the_end(done: int, total: int) -> None:
            if done == total:
                raise ZeroDivisionError

        with Database(self.name) as db, self.assertRaises(ZeroDivisionError):
            db.export(self.folder / "out.jsonl", progress=fail_at_the_end)

    def test_another_thread_interrupts_the_running_call_only(self) -> None:
        endless = Format(ENDLESS, **NO_LIMIT)
        with Database(self.name) as db:
            with meanwhile(db.interrupt):
                self.is_cancelled(lambda: endless.run_range(db))
                time.sleep(0.03)
            self.assertEqual(len(db.search("? v1 : 'title'")), 3000)

    def test_an_interrupter_reaches_the_calls_in_its_block(self) -> None:
        stop = Interrupter()
        long = Format("while e0<100000 (e0:=e0+1), 'done'")
        with meanwhile(stop.interrupt):
            with stop:
                self.is_cancelled(lambda: Format(ENDLESS, **NO_LIMIT).run(None, Record()))
            self.assertEqual(long.run(None, Record()), "done")
        self.stops_at_ctrl_c(lambda: Format(ENDLESS, **NO_LIMIT).run(None, Record()))
