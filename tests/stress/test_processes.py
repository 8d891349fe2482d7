"""Real processes on real files: writers that are killed, and writers and readers at once.

KILLS sets the number of kills. With CISIS set to a folder that holds the original mx and wxis,
mx reads the master file after each kill, and that wxis is one of the four writers.
"""

import multiprocessing
import os
import random
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from cds_isis import Database, Format, Record

BUILD = Path(os.environ["ISIS_LIBRARY"]).parent
CISIS = os.environ.get("CISIS")
KILLS = int(os.environ.get("KILLS", "1000"))
FST = "1 0 v1\n2 4 v2\n"
PROCESSES = multiprocessing.get_context("fork")

ADDING_SCRIPT = """<IsisScript><section>
<do><parm name="to">%d</parm><loop>
  <do task="update">
    <parm name="db">db</parm><parm name="mfn">New</parm><parm name="fst"><pft>cat('db.fst')</pft></parm>
    <field action="define" tag="1102">Isis_Status</field>
    <update>
      <field action="add" tag="1">script</field><field action="add" tag="2">added by a script</field>
      <write>Unlock</write><display><pft>v1102/</pft></display>
    </update>
  </do>
</loop></do></section></IsisScript>"""


def words(rng):
    return " ".join("".join(rng.choices("abcde", k=4)) for _ in range(rng.choice([1, 5, 40, 900])))


def changes(number, texts):
    """What step `number` writes, as pairs of an MFN and a text, or None to delete."""
    rng, texts = random.Random(number), dict(texts)
    for _ in range(rng.choice([1, 1, 1, 6])):
        active = [mfn for mfn, text in texts.items() if text]
        mfn = rng.choice(active) if active and rng.random() < 0.6 else len(texts) + 1
        texts[mfn] = None if mfn in active and rng.random() < 0.2 else words(rng)
        yield mfn, texts[mfn]


def write_until_killed(name, number, texts, durability, acknowledge):
    db = Database(name, durability=durability)
    while True:
        os.write(acknowledge, b".")
        step = list(changes(number, texts))
        with db.batch():
            for mfn, text in step:
                if text is None:
                    db.delete(mfn)
                else:
                    record = db.read(mfn) if mfn in texts else Record()
                    record.remove(2)
                    record.add(2, text)
                    db.write(record)
                texts[mfn] = text
        if number % 17 == 0:
            (db.compact if number % 2 else db.build_index)()
        number += 1


def add_records(name, writer, count):
    with Database(name, timeout=120) as db:
        for number in range(count):
            db.write(Record({1: f"{writer}/{number}", 2: f"both halves {'x' * number}"}))


def read_until(name, done):
    db, card, seen = Database(name, read_only=True, timeout=120), Format("v2.11/"), 0
    while not done.is_set():
        # An original does not hide a half-done update of the index, so only its records are read.
        mfns = [record.mfn for record in db if record.get(1) != "script"] if CISIS else list(db.search("both * halves"))
        assert len(mfns) >= seen
        assert CISIS or len(db.search("both ^ halves")) == 0
        assert card.run_list(db, mfns) == "both halves\n" * len(mfns)
        seen = len(mfns)
        time.sleep(0.002)


class Processes(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.name = self.folder / "db"
        (self.folder / "db.fst").write_text(FST)

    def create(self):
        with Database.create(self.name, encoding="windows-1252", replace=True) as db:
            db.build_index(tables="cisis")

    def start_script(self, programs, count):
        (self.folder / "add.xis").write_text(ADDING_SCRIPT % count)
        return subprocess.Popen(
            [Path(programs) / "wxis", "IsisScript=add.xis"], cwd=self.folder, stdout=subprocess.PIPE
        )

    def verify_after_kill(self):
        """Gives the texts that the next program finds, after it has written without waiting."""
        # While the master file is being replaced it is sealed, so that the originals refuse it.
        is_sealed = (self.folder / "db.mst").read_bytes().startswith(b"busy")
        if CISIS and not is_sealed:
            subprocess.run([Path(CISIS) / "mx", "db", "now", "-all"], cwd=self.folder, check=True)
        report = Database.check(self.name)
        self.assertNotRegex(report, "Awaiting|Locked|in use")
        with Database(self.name, timeout=0, durability="never") as db:
            records = [db.read(mfn, even_if_deleted=True) for mfn in range(1, db.next_mfn)]
            db.write(Record({2: "next"}))
        return {record.mfn: None if record.is_deleted else record.get(2) for record in records}

    def kill_library(self, rng, texts, durability):
        number = rng.randrange(1 << 30)
        heard, acknowledge = os.pipe()
        writer = PROCESSES.Process(target=write_until_killed, args=(self.name, number, texts, durability, acknowledge))
        writer.start()
        os.close(acknowledge)
        with open(heard, "rb") as pipe:
            pipe.read(1)
            time.sleep(rng.random() * 0.012)
            writer.kill()
            writer.join()
            acknowledged = len(pipe.read())
        self.assertEqual(writer.exitcode, -signal.SIGKILL)
        before = dict(texts)
        for step in range(number, number + acknowledged):
            before.update(list(changes(step, before)))
        found = self.verify_after_kill()
        self.assertTrue(found in (before, before | dict(changes(number + acknowledged, before))))
        return found

    def kill_script(self, rng, texts):
        size = (self.folder / "db.mst").stat().st_size
        with self.start_script(BUILD, 100_000) as script:
            while (self.folder / "db.mst").stat().st_size == size:
                self.assertIsNone(script.poll())
                time.sleep(0.0005)
            time.sleep(rng.random() * 0.002)
            script.kill()
            acknowledged = script.stdout.read().count(b"0\n")
        found = self.verify_after_kill()
        added = range(len(texts) + 1, max(len(found), len(texts) + acknowledged) + 1)
        self.assertTrue(found == texts | dict.fromkeys(added, "added by a script"))
        return found

    def test_a_killed_writer_loses_nothing_and_blocks_nobody(self):
        rng, texts = random.Random(1), {}
        for kill in range(KILLS):
            if kill % 20 == 0:
                self.create()
                texts = {}
            if kill % 5 == 4:
                texts = self.kill_script(rng, texts)
            else:
                texts = self.kill_library(rng, texts, rng.choice(["commit", "never"]))
            texts[len(texts) + 1] = "next"

    def test_four_writers_and_four_readers_lose_nothing(self):
        self.create()
        done, count = PROCESSES.Event(), 150
        readers = [PROCESSES.Process(target=read_until, args=(self.name, done)) for _ in range(4)]
        writers = [PROCESSES.Process(target=add_records, args=(self.name, name, count)) for name in "abc"]
        for process in readers + writers:
            process.start()
        statuses = []
        while any(writer.is_alive() for writer in writers):
            with self.start_script(CISIS or BUILD, 10) as script:
                statuses += script.stdout.read().split()
            time.sleep(0.005)
        done.set()
        for process in readers + writers:
            process.join()
        self.assertEqual([process.exitcode for process in readers + writers], [0] * 7)
        report = Database.check(self.name)
        with Database(self.name) as db:
            labels = [record.get(1) for record in db]
            self.assertEqual(len(db.search("halves")), 3 * count)
        self.assertEqual(sorted(set(labels) - {"script"}), sorted(f"{w}/{n}" for w in "abc" for n in range(count)))
        self.assertGreaterEqual(labels.count("script"), max(statuses.count(b"0"), 1))
        # An original gives up when it finds the files locked, and may leave its own marks behind.
        if not CISIS:
            self.assertEqual(statuses, [b"0"] * labels.count("script"))
            self.assertNotRegex(report, "Awaiting|Locked|in use")
