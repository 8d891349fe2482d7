"""Runs the example programs, and those in the documentation. `make test-bindings` starts it.

A fenced C, PHP or Python block is a whole program, and the `text` block after it is its output.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from cds_isis import Database

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", "docs/c-api.md", "docs/php.md", "docs/python.md", "docs/install.md"]
EXAMPLE = re.compile(
    r"^```(c|php|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL
)
PROGRAMS = {
    "C": "c/example.c",
    "PHP": "php/examples/example.php",
    "Python": "python/examples/example.py",
}


class Examples(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_here(self, *command, **environment):
        environment = os.environ | environment
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, check=False
        )

    def output(self, *command, **environment):
        result = self.run_here(*command, **environment)
        self.assertEqual(result.returncode, 0, (result.stdout + result.stderr).decode())
        return result.stdout.decode().replace(f"{self.folder}/", "")

    def prepare(self, source):
        """Gives the command that runs the program, beside a fresh copy of the sample."""
        shutil.rmtree(self.folder / "sample", ignore_errors=True)
        shutil.copytree(ROOT / "sample", self.folder / "sample")
        if source.suffix != ".c":
            return ["php" if source.suffix == ".php" else sys.executable, source]
        compiler, flags = shlex.split(os.environ["CC"]), shlex.split(os.environ["WITH_ISIS"])
        self.output(*compiler, source, *flags, "-o", "program")
        return ["./program"]

    def install_with_composer(self):
        settings = {"COMPOSER_ALLOW_SUPERUSER": "1", "COMPOSER_HOME": self.folder / "home"}
        (self.folder / "composer.json").write_text('{"repositories": {"packagist.org": false}}')
        for command in [
            ["validate", "--strict", ROOT / "bindings/php/composer.json"],
            ["config", "repositories.isis", "path", ROOT / "bindings/php"],
            ["require", "cds-isis/isis:@dev"],
        ]:
            self.output("composer", "--no-interaction", *command, **settings)

    def test_the_three_programs_do_the_same(self):
        expected = (Path(__file__).parent / "expected.txt").read_text()
        for language, source in PROGRAMS.items():
            with self.subTest(language):
                command = self.prepare(ROOT / "bindings" / source)
                output = self.output(*command, "sample/books")
                self.assertEqual(output, expected.replace("LANGUAGE", language))
                self.assertIn("Revisé", self.output(*command, "sample/books", "v999", "xyzzy"))
                with Database(self.folder / "sample/books") as db:
                    db.lock_record(1)
                self.assertIn("MFN 2, with", self.output(*command, "sample/books"))
                failed = self.run_here(*command, "sample/books", "v24,(")
                self.assertEqual(failed.returncode, 1)
                self.assertIn(b"line 1, column", failed.stderr)

    def test_the_documentation(self):
        self.install_with_composer()
        languages = set()
        for page in PAGES:
            for language, code, expected in EXAMPLE.findall((ROOT / page).read_text()):
                with self.subTest(page, code=code):
                    source = self.folder / f"example.{language}"
                    source.write_text(code)
                    output = self.output(*self.prepare(source))
                    self.assertEqual(output, expected or output)
                    languages.add(language)
        self.assertEqual(languages, {"c", "php", "python"})

    def test_the_reference_names_every_function_and_status(self):
        names = re.findall(
            r"\bisis_\w+(?=\()|\bISIS_\w+(?= =)", (ROOT / "include/isis.h").read_text()
        )
        documented = set(re.findall(r"\w+", (ROOT / "docs/c-api.md").read_text()))
        self.assertEqual(set(names) - documented, set())
