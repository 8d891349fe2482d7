"""Times our isis32.dll and the original under Wine, in turns."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Cost, median, run
from report import Row

RECORDS = 20_000
JOBS = {
    "dll-write": f"the DLL: writing {RECORDS:,} records from ISO 2709",
    "dll-index": "inverting them",
    "dll-format": "reading and formatting each",
    "dll-fields": "reading two fields of each, out of order",
    "dll-search": f"{RECORDS // 20:,} searches with their first hits",
    "dll-edit": f"{RECORDS // 20:,} indexed writes",
}
WINE = {"ISISDLL_ABI": "7", "WINEARCH": "win32", "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}


def once(program: Path, dll: Path, iso: bytes, prefix: Path) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory(dir=prefix.parent) as scratch:
        folder = Path(scratch)
        shutil.copyfile(dll, folder / "isis32.dll")
        (folder / "dll.iso").write_bytes(iso)
        (folder / "dll.fst").write_bytes(b"24 4 v24\r\n69 2 v69\r\n70 0 (v70/)\r\n")
        command = ["wine", str(shutil.copy(program, folder)), str(RECORDS)]
        variables = os.environ | WINE | {"WINEPREFIX": str(prefix)}
        lines = subprocess.check_output(command, cwd=folder, env=variables, text=True).splitlines()
    return {name: Cost(float(seconds), digest=total) for name, seconds, total in map(str.split, lines)}


def time_dlls(build: Path, dlls: tuple[Path, Path], data: Path, runs: int) -> list[Row]:
    """`dlls` are ours and the original."""
    run(build, f"isis export big dll.iso --raw --to {RECORDS + RECORDS // 20}", data)
    iso = (data / "dll.iso").read_bytes().replace(b"\n", b"\r\n")
    (data / "dll.iso").unlink()
    results = [[once(build / "isisdll.exe", dll, iso, data.parent / "wine") for dll in dlls] for _ in range(runs)]
    rows = []
    for name, what in JOBS.items():
        ours, theirs = ([result[side][name] for result in results] for side in (0, 1))
        if len({cost.digest for cost in ours + theirs}) > 1:
            sys.exit(f"{name}: the result differs from the original's")
        rows.append(Row(name, what, median(ours), median(theirs)))
    return rows
