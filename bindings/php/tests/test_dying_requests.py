"""Lets requests die in a web server's worker, which must keep no lock and go on serving."""

import os
import re
import subprocess
import tempfile
import unittest
import urllib.error
import urllib.request
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
PAGE = Path(__file__).with_name("dying_request.php")
DEATHS = ["exit", "error", "time", "memory", "recursion"]
PLACES = ["batch", "progress", "format-exit", "format-exit-in-batch", "nested-callback"]
HANDLERS = ["none", "exits", "warns"]
FILL = """
    require $argv[1];
    $db = CdsIsis\\Database::create($argv[2]);
    $db->batch(function ($db) {
        foreach (range(1, 3000) as $number) $db->write(new CdsIsis\\Record([1 => "title $number"]));
    });
    $db->buildIndex();
"""
WRITE = """
    require $argv[1];
    $db = CdsIsis\\Database::open($argv[2], ['timeout' => 5]);
    $db->batch(fn () => print($db->nextMfn()));
"""


class DyingRequests(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "db.fst").write_text("1 4 v1\n")
        self.php(FILL)

    def php(self, code: str) -> str:
        command = ["php", "-r", code, PACKAGE / "autoload.php", self.folder / "db"]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def serve(self, *settings: str) -> None:
        settings += ("log_errors=0", "output_buffering=0")
        options = [word for setting in settings for word in ("-d", setting)]
        self.server = subprocess.Popen(
            ["php", *options, "-q", "-S", "127.0.0.1:0", PAGE],
            env={"ISIS_DATABASE": self.folder / "db", **os.environ},
            stderr=subprocess.PIPE,
            text=True,
        )
        self.enterContext(self.server)
        self.addCleanup(self.server.kill)
        self.address = re.search(r"http://[\d.:]+", self.server.stderr.readline())[0]

    def request(self, query: str) -> str:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            return direct.open(f"{self.address}/?{query}", timeout=60).read().decode()
        except urllib.error.HTTPError as failure:
            return failure.read().decode()

    def leftovers(self) -> list[str]:
        """The worker's threads and open database files, and the files in the folder."""
        process = Path(f"/proc/{self.server.pid}")
        opened = [os.path.realpath(link) for link in (process / "fd").iterdir()]
        ours = [name for name in opened if name.startswith(str(self.folder))]
        return sorted(os.listdir(process / "task") + ours + os.listdir(self.folder))

    def assert_clean_death(self, death: str, place: str, handler: str) -> None:
        with self.subTest(death=death, place=place, handler=handler):
            before = self.leftovers()
            page = self.request(f"death={death}&place={place}&handler={handler}")
            self.assertIn("dying", page)
            self.assertNotIn("survived", page)
            # Another process goes first, so that the worker's next request cannot be the cure.
            self.assertEqual(self.php(WRITE), "3001")
            self.assertEqual(self.leftovers(), before)
            self.assertEqual(self.request("place=nowhere"), "3001 survived")

    def test_every_death_in_every_place(self) -> None:
        self.serve("ffi.enable=1")
        for row, death in enumerate(DEATHS):
            for column, place in enumerate(PLACES):
                self.assert_clean_death(death, place, HANDLERS[(row + column) % len(HANDLERS)])

    def test_with_preloading(self) -> None:
        user = ["opcache.preload_user=root"] * (os.geteuid() == 0)
        self.serve("ffi.enable=preload", f"opcache.preload={PACKAGE}/preload.php", *user)
        for place in PLACES:
            self.assert_clean_death("error", place, "exits")

    def test_a_later_shutdown_function_can_write(self) -> None:
        self.serve("ffi.enable=1")
        for death in ["exit", "error"]:
            for place in ["batch", "progress"]:
                page = self.request(f"death={death}&place={place}&handler=warns&later=writes")
                self.assertTrue(page.endswith("free at 3001"), page)
