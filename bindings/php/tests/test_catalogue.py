"""Uses the catalogue page in a browser. SCREENSHOTS names a folder to save pictures in."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from browser import Browser

PACKAGE = Path(__file__).resolve().parents[1]
MARKUP = '<script>document.title="ran"</script><img src=x onerror="document.title=\'ran\'">'
ADD_RECORDS = """
    require $argv[1];
    $db = CdsIsis\\Database::open($argv[2]);
    foreach (range(1, 23) as $number) {
        $db->write(new CdsIsis\\Record([24 => "Yearbook $number"]));
    }
    $db->write(new CdsIsis\\Record([24 => "Markup $argv[3]", 70 => $argv[3], 83 => $argv[3]]));
"""


class Catalogue(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        shutil.copytree(PACKAGE.parents[1] / "sample", cls.folder / "sample")
        cls.books = cls.folder / "sample/books"
        autoload = PACKAGE / "autoload.php"
        subprocess.run(["php", "-r", ADD_RECORDS, autoload, cls.books, MARKUP], check=True)
        cls.address = cls.serve(os.environ)
        cls.browser = Browser(cls.folder / "profile")
        cls.addClassCleanup(cls.browser.close)

    @classmethod
    def serve(cls, environment, *settings):
        """FFI is off, as on a real web server, but for what is preloaded."""
        settings += ("ffi.enable=preload", f"opcache.preload={PACKAGE}/preload.php")
        settings += ("opcache.preload_user=root",) * (os.geteuid() == 0)
        options = [word for setting in (*settings, "display_errors=1") for word in ("-d", setting)]
        server = subprocess.Popen(
            [
                "php",
                *options,
                "-q",
                "-S",
                "127.0.0.1:0",
                "-t",
                PACKAGE / "examples/catalogue/public",
            ],
            env={"ISIS_DATABASE": cls.books, **environment},
            stderr=subprocess.PIPE,
            text=True,
        )
        cls.enterClassContext(server)
        cls.addClassCleanup(server.terminate)
        greeting = server.stderr.readline()
        assert "started" in greeting, greeting
        return re.search(r"http://[\d.:]+", greeting)[0]

    def setUp(self):
        self.browser.resize(900, 640, scale=1.5)
        self.browser.open(self.address)

    def search(self, query):
        self.browser.type("[name=q]", query)
        self.browser.follow("header button")
        return self.browser.texts(".hits a")

    def try_format(self, source):
        self.browser.type("#format", source)
        self.browser.follow("#try button")
        return self.browser.texts("#output.result"), self.browser.texts("#output.error")

    def picture(self, name):
        if folder := os.environ.get("SCREENSHOTS"):
            Path(folder, name).write_bytes(self.browser.screenshot())

    def test_words_are_found_whatever_their_case_and_accents(self):
        self.assertEqual(self.search("MEMORIAS póstumas"), ["Memórias póstumas de Brás Cubas"])
        self.assertEqual(self.search("darwin plants"), ["The power of movement in plants"])
        self.assertEqual(len(self.search("water xyzzy")), 4)
        self.assertIn("xyzzy", self.browser.texts(".note")[0])
        self.assertEqual(self.search('"(* + $'), [])
        self.assertEqual(self.browser.texts("h1"), ['No records for “"(* + $”'])

    def test_suggestions_come_from_the_dictionary(self):
        self.search("plants")
        self.picture("catalogue.png")
        self.browser.type("[name=q]", "darw")
        suggested = self.browser.wait_for("#suggestions a")
        self.assertEqual(suggested, ["DARWIN, CHARLES2", "DARWIN, FRANCIS1"])
        self.picture("suggestions.png")
        self.browser.follow("#suggestions a")
        self.assertEqual(self.browser.texts("h1"), ["2 records for “DARWIN, CHARLES”"])

    def test_paging(self):
        titles = self.search("yearbook")
        while self.browser.texts("[rel=next]"):
            self.browser.follow("[rel=next]")
            titles += self.browser.texts(".hits a")
        self.assertEqual(titles, [f"Yearbook {number}" for number in range(1, 24)])
        self.browser.follow("[rel=prev]")
        self.assertEqual(self.browser.texts("nav span"), ["Page 2 of 3"])

    def test_a_format_shows_its_result_or_its_error(self):
        self.search("quijote")
        self.browser.follow(".hits a")
        self.assertIn("Cervantes Saavedra, Miguel de", self.browser.texts("td"))
        self.assertEqual(self.try_format("v26^a,' ',v26^c"), (["Madrid 1605"], []))
        for source, cause in [
            ("cat('books.fst')", "granted"),
            ("system('true')", "system"),
            ("while 1=1 (e1:=1)", "steps"),
            ("if p(v24) then v24", "line 1, column 19"),
        ]:
            self.assertIn(cause, self.try_format(source)[1][0])
        self.picture("record.png")

    def test_markup_stays_text(self):
        def shows_it_as_text(selector):
            self.assertIn("<script>document", self.browser.wait_for(selector)[0].lower())
            self.assertEqual(self.browser.texts("body script, body img"), [])
            self.assertNotEqual(self.browser.evaluate("document.title"), "ran")

        shows_it_as_text(".hits .abstract")
        self.search(MARKUP)
        shows_it_as_text("h1")
        shows_it_as_text(".hits .authors")
        self.browser.type("[name=q]", "<scr")
        shows_it_as_text("#suggestions a")
        self.browser.follow(".hits a")
        shows_it_as_text("td")
        self.try_format("v83,'</textarea></pre><img>'")
        shows_it_as_text("#output")

    def test_it_fits_a_phone(self):
        self.browser.resize(320, 640, scale=2)
        for page in "?q=markup", "?mfn=40", "?mfn=1", "?q=water":
            self.browser.open(f"{self.address}/{page}")
            overflow = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
            self.assertEqual(self.browser.evaluate(overflow), 0, page)
        self.picture("phone.png")

    def test_odd_addresses_get_a_page(self):
        for page, heading in [
            ("?mfn=8", "No such record"),
            ("?mfn=-1", "No such record"),
            ("?q[]=1", "Latest additions"),
            ("?q=%FF%00", "Latest additions"),
            ("?q=popol&page=99999999999999999999", "1 record for “popol”"),
        ]:
            self.browser.open(f"{self.address}/{page}")
            self.assertEqual(self.browser.texts("h1"), [heading])

    def test_the_server_can_preload_the_library_too(self):
        (self.folder / "libisis.so.0").symlink_to(os.environ["ISIS_LIBRARY"])
        address = self.serve({"LD_LIBRARY_PATH": self.folder}, f"ffi.preload={PACKAGE}/isis.h")
        self.browser.open(address)
        self.assertEqual(self.search("popol"), ["Popol Vuh"])
