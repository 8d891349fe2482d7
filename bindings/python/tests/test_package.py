"""Tests the installed wheel."""

import copy
import gc
import importlib.metadata
import os
import re
import shutil
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cds_isis
from cds_isis import Database, Format, History, IsisError, Posting, Record, Script, Status, quote

SAMPLE = Path(__file__).resolve().parents[3] / "sample"
PACKAGE = Path(cds_isis.__file__).parent


class Wheel(unittest.TestCase):
    def test_it_carries_the_library_and_its_types(self):
        self.assertTrue(PACKAGE.is_relative_to(sys.prefix))
        self.assertIn(str(PACKAGE / "libisis.so"), Path("/proc/self/maps").read_text())
        self.assertTrue((PACKAGE / "py.typed").exists())
        self.assertEqual(importlib.metadata.version("cds-isis"), cds_isis.version())
        wheel = importlib.metadata.distribution("cds-isis").read_text("WHEEL")
        self.assertIn("Tag: py3-none-linux_", wheel)

    def test_it_agrees_with_the_header(self):
        header = (PACKAGE / "isis.h").read_text()
        codes = {name: int(value) for name, value in re.findall(r"ISIS_(\w+) = (\d+)", header)}
        self.assertEqual({status.name: status.value for status in Status}, codes)
        for name, parameters in re.findall(r"(isis_\w+)\(([^*][^;]*)\);", header):
            count = 0 if parameters == "void" else parameters.count(",") + 1
            self.assertEqual(len(getattr(cds_isis._library.lib, name).argtypes), count, name)


class Catalogue(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(suffix=" é")))
        shutil.copytree(SAMPLE, self.folder, dirs_exist_ok=True)
        self.books = self.folder / "books"
        self.db = self.enterContext(Database(self.books))

    def fails(self, status, part, action, *arguments, **options):
        with self.assertRaisesRegex(IsisError, part) as caught:
            action(*arguments, **options)
        self.assertEqual(caught.exception.status, status)
        return caught.exception

    def test_reading(self):
        self.assertEqual([record.mfn for record in self.db], [*range(1, 8), *range(9, 17)])
        record = self.db.read(5)
        self.assertEqual(record.all(70), ["Curie, Pierre", "Curie, Marie", "Bémont, Gustave"])
        self.assertEqual((record[70], record.get(99), 70 in record), ("Curie, Pierre", None, True))
        self.assertRaises(KeyError, lambda: record[99])
        self.assertEqual(self.db.read(1).subfield(26, "c"), "1859")
        self.assertTrue(self.db.read(8, even_if_deleted=True).is_deleted)
        self.fails(Status.DELETED, "MFN 8", self.db.read, 8)
        self.assertEqual((self.db.info("layout"), self.db.next_mfn), ("isis1660", 17))

    def test_what_c_would_misread_is_refused(self):
        self.fails(Status.INVALID_ARGUMENT, "out of range", self.db.read, 2**32 + 1)
        self.fails(Status.INVALID_ARGUMENT, "out of range", Format("v1").run_list, self.db, [-1])
        self.fails(Status.INVALID_ARGUMENT, "NUL", Record, {1: "cut\0short"})
        self.fails(Status.BAD_HANDLE, "another kind", self.db.write, self.db.search("water"))
        self.assertRaises(TypeError, self.db.read, "1")
        self.assertRaises(TypeError, Record().add, 24, 1859)
        self.assertRaises(TypeError, copy.copy, self.db)

    def test_writing(self):
        record = Record({24: "Água viva", 70: ["Lispector, Clarice", "Other"]})
        record.remove(70, 2)
        record.set(69, "<novel>")
        record.update("a1#BOOK#")
        self.assertEqual(self.db.write(record), 17)
        self.assertEqual([tag for tag, _ in self.db.read(17)], [24, 70, 69, 1])
        self.assertEqual(list(Record(record)), list(record))
        stale = self.db.read(17)
        self.db.delete(17)
        self.db.undelete(17)
        self.db.write(self.db.lock_record(17))
        record = self.db.read(17)
        record.add(50, "changed")
        self.db.write(record)
        self.fails(Status.CONFLICT, "MFN 17", self.db.write, stale)
        self.assertEqual(list(self.db.search("novel")), [13, 17])

    def test_a_batch_that_raises_is_rolled_back(self):
        with self.assertRaises(ZeroDivisionError), self.db.batch():
            self.db.delete(7)
            raise ZeroDivisionError
        with self.db.batch():
            self.db.delete(9)
        self.assertEqual(list(self.db.search("water")), [7, 11, 15])

    def test_a_moment_does_not_see_later_writes(self):
        with self.db.moment(), Database(self.books) as other:
            with self.db.moment():
                other.delete(9)
            self.assertEqual(list(self.db.search("water")), [7, 9, 11, 15])
        self.assertEqual(list(self.db.search("water")), [7, 11, 15])

    def test_objects_are_released(self):
        before = len(os.listdir("/proc/self/fd"))
        terms = Database(self.books).terms("water")
        gc.collect()
        self.assertEqual(terms.next().key, "WATER")
        del terms
        self.assertEqual(len(os.listdir("/proc/self/fd")), before)
        self.db.close()
        self.fails(Status.BAD_HANDLE, "released", self.db.read, 1)

    def test_formats(self):
        error = self.fails(Status.SYNTAX, "fi", Format, "v1/\nif p(v1) then v1")
        self.assertEqual((error.line, error.column, error.number), (2, 17, 15))
        escaped = Format("'<i>'v1", escape="html")
        self.assertEqual(escaped.run(None, Record({1: "<ж>"})), "<i>&lt;ж&gt;")
        card = Format.load(self.folder / "books.pft", allow=[self.folder], width=200)
        self.assertIn("Published in Brazil", card.run_range(self.db, 2, 2))
        with ThreadPoolExecutor(4) as pool:
            cards = pool.map(lambda mfn: card.run_list(self.db, [mfn]), range(1, 17))
        self.assertEqual("".join(cards), card.run_range(self.db))

    def test_callbacks_and_their_exceptions(self):
        shout = Format("&shout(v70)", exits={"shout": lambda text: text.upper() + text[0]})
        gc.collect()
        self.assertEqual(shout.run_range(self.db, 12, 12), "CAMÕES, LUÍS DEC")
        self.assertRaises(IndexError, shout.run_range, self.db, 6, 6)
        self.fails(Status.CANCELLED, "cancel", self.db.build_index, progress=lambda *_: False)
        reports = []
        self.db.build_index(progress=lambda *report: reports.append(report))
        self.assertTrue(reports)

    def test_searching(self):
        history = History()
        hits = self.db.search("water", history)
        self.assertEqual(list(self.db.search("#1 * plants", history)), [7, 9])
        hits.sort(Format("v70"), descending=True)
        self.assertEqual((len(hits), hits.mfns(1, 2)), (4, [7, 9]))
        self.assertEqual(Format("mfn(1)").run_hits(self.db, hits, 2), "911")
        self.assertEqual(list(self.db.search(quote("curie, ", prefix=True))), [5])
        self.assertEqual(self.db.key(" água "), "AGUA")
        terms = self.db.terms("darwin, f")
        self.assertEqual(next(iter(terms)), ("DARWIN, FRANCIS", 1))
        self.assertEqual(terms.postings(), [Posting(10, 70, 2, 1)])
        self.assertEqual(terms.previous(), ("DARWIN, CHARLES", 2))

    def test_scripts(self):
        script = Script(
            '<IsisScript><section><field action="cgi" tag="1">word</field>'
            "<display><pft>v1+|/|</pft></display></section></IsisScript>"
        )
        self.assertEqual(script.run({"word": ["é&", 2]}), "é&/2")
        self.assertEqual(script.run(), "")

    def test_care_and_exchange(self):
        file, other = self.folder / "out", self.folder / "other"
        self.assertEqual(self.db.export(file, as_="jsonl", from_=10), (7, []))
        self.assertEqual(Database.import_file(other, file).records, 7)
        self.assertEqual(self.db.convert(other, encoding="utf-8", replace=True).warnings, [])
        self.db.backup(self.folder / "saved.bkp")
        Database.restore(other, self.folder / "saved.bkp", replace=True)
        self.assertTrue(self.db.compact())
        for care in Database.unlock, Database.repair, Database.check:
            self.assertTrue(care(other))
        with Database.create(self.folder / "new", layout="lind") as new:
            self.assertEqual(new.write(Record({1: "ሰላም"})), 1)
