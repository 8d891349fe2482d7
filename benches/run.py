"""Times each job, in turns with the originals if they are given, and checks that the results agree."""

import argparse
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import catalogue
from isisdll import time_dlls
from measure import Cost, copy_file, median, read_file, run, workspace
from report import Row, rewrite_docs, table

ROOT = Path(__file__).resolve().parent.parent
RAW = "--raw --encoding windows-1252"
QUERY = "'(ma$ + pa$) * (rivers + history) ^ music'"
# The originals copy overlapping strings, which garbles their modes unless glibc copies plainly.
PLAIN_COPYING = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-AVX512VL,-SSSE3,-Fast_Unaligned_Load"}


class Job(NamedTuple):
    what: str
    ours: str
    theirs: str
    # An original's command that prints what the job wrote.
    result: str = ""
    writes: bool = False
    # Whether our output is UTF-8, and so cannot be compared with the original's bytes.
    converts: bool = False


CARD = "mx big uctab=ansi pft=@card.pft lw=79 now"
PAGE = "mx big uctab=ansi pft=@page.pft lw=0 now"
JOBS = {
    "card": Job("every record as a wrapped card", f"isis format big @card.pft --width 79 {RAW}", CARD),
    "card-utf8": Job("the same, converted to UTF-8", "isis format big @card.pft --width 79", CARD, converts=True),
    "page": Job("every record as HTML", f"isis format big @page.pft {RAW}", PAGE),
    "page-utf8": Job("the same, converted to UTF-8", "isis format big @page.pft", PAGE, converts=True),
    "page-c": Job("the same from C, a record a call", "per_record big page.pft", PAGE, converts=True),
    "index": Job(
        "a full inversion",
        f"isis index big {RAW}",
        "mx big fst=@big.fst stw=@big.stw fullinv/ansi=big now -all",
        'mx dict=big "pft=v1^*,x1,v1^t/" lw=0 now',
        writes=True,
    ),
    "search": Job(
        "a search with two truncations",
        f"isis search big {QUERY} {RAW}",
        f"mx big btell=0 bool={QUERY} 'pft=f(mfn,1,0)/' now",
    ),
    "term": Job(
        "opening, and looking one term up",
        f"isis terms big --from rivers --max 1 {RAW}",
        "mx dict=big k1=RIVERS count=1 \"pft=v1^t,'\t',v1^*/\" now",
    ),
    "export": Job(
        "every record to ISO 2709",
        f"isis export big out.iso {RAW}",
        "mx big iso=out.iso now -all",
        "mx iso=out.iso pft=@page.pft lw=0 now",
    ),
    "import": Job(
        "that file to a new database",
        f"isis import big.iso out {RAW}",
        "mx iso=big.iso create=out now -all",
        "mx out pft=@page.pft lw=0 now",
    ),
    "request": Job("`wxis`: a search and 20 hits", "wxis IsisScript=request.xis", "wxis IsisScript=request.xis"),
    "edit": Job("`wxis`: 200 indexed writes", "wxis IsisScript=edit.xis", "wxis IsisScript=edit.xis", writes=True),
}


def prepare(build: Path, records: int) -> Path:
    """The indexed catalogue, which is kept for the next run."""
    data = build / "bench" / str(records)
    if not (data / "big.iso").exists():
        print(f"Making a catalogue of {records:,} records in {data}", flush=True)
        data.mkdir(parents=True, exist_ok=True)
        # In a process of its own, since the programs that this one starts inherit its peak memory.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(catalogue.write, data / "big.id", records).result()
        for extension in ("fst", "stw"):
            shutil.copyfile(ROOT / "sample" / f"books.{extension}", data / f"big.{extension}")
        for command in ("import big.id big --replace", "index big --tables cisis", "export big big.iso"):
            run(build, f"isis {command} {RAW}", data)
        (data / "big.id").unlink()
    return data


def once(job: Job, programs: Path, command: str, data: Path, cisis: Path | None, **variables: str) -> Cost:
    with workspace(data, job.writes) as folder:
        cost = run(programs, command, Path(folder), **variables)
        return cost._replace(digest=run(cisis, job.result, Path(folder)).digest) if job.result and cisis else cost


def time_jobs(names: list[str], build: Path, cisis: Path | None, data: Path, runs: int) -> list[Row]:
    """Each round runs every job, so that a slow minute of the machine weighs on all rows alike."""
    master = data / "big.mst"
    reads, copies = [], []
    ours: dict[str, list[Cost]] = {name: [] for name in names}
    theirs: dict[str, list[Cost]] = {name: [] for name in names}
    for number in range(1, runs + 1):
        print(f"Timing {data.name} records, round {number} of {runs}", flush=True)
        reads.append(read_file(master))
        copies.append(copy_file(master))
        for name in names:
            ours[name].append(once(JOBS[name], build, JOBS[name].ours, data, cisis))
            if cisis:
                theirs[name].append(once(JOBS[name], cisis, JOBS[name].theirs, data, cisis))
    rows = [
        Row("floor", f"only reading the master file ({master.stat().st_size >> 20} MB)", median(reads)),
        Row("floor-copy", "only copying it, and syncing the copy", median(copies)),
    ]
    for name in names:
        if cisis and not JOBS[name].converts and not agree(JOBS[name], ours[name], theirs[name], cisis, data):
            sys.exit(f"{name}: the result differs from the original's")
        rows.append(Row(name, JOBS[name].what, median(ours[name]), median(theirs[name]) if cisis else None))
    return rows


def agree(job: Job, ours: list[Cost], theirs: list[Cost], cisis: Path, data: Path) -> bool:
    expected = theirs[0].digest
    if ours[0].digest != expected:
        expected = once(job, cisis, job.theirs, data, cisis, **PLAIN_COPYING).digest
    return all(cost.digest == expected for cost in ours)


def time_php(build: Path, cisis: Path | None, data: Path) -> list[Row]:
    with workspace(data, writes=False) as folder:
        command: list[str | Path] = [
            "php",
            ROOT / "benches/in_process.php",
            "big",
            "(rivers + forests) * water ^ TY=ARTICLE",
            "page.pft",
        ]
        variables = os.environ | {"ISIS_LIBRARY": str(build / "libisis.so")}
        output = subprocess.check_output(
            command + ([cisis / "wxis"] if cisis else []), cwd=folder, env=variables, text=True
        )
    costs = [Cost(float(line.split("\t")[1]) / 1e6) for line in output.splitlines()]
    theirs = costs[2] if cisis else None
    return [
        Row("php", "that search and page from PHP, opening and compiling each time", costs[1], theirs),
        Row("php-kept", "the same with the handles kept", costs[0], theirs),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder with our programs")
    parser.add_argument("--jobs", nargs="+", choices=[*JOBS, "php"], help="only these")
    parser.add_argument("--cisis", type=Path, help="a folder with the isis1660 builds of mx and wxis")
    parser.add_argument("--dlls", type=Path, nargs=2, metavar=("OURS", "ORIGINAL"), help="two isis32.dll to compare")
    parser.add_argument("--growth", action="store_true", help="also time our jobs on ten times the records")
    parser.add_argument("--records", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    build, cisis = options.build.resolve(), options.cisis and options.cisis.resolve()
    data = prepare(build, options.records)
    names = [name for name in JOBS if name in (options.jobs or JOBS)]
    rows = time_jobs(names, build, cisis, data, options.runs)
    if options.growth:
        larger = time_jobs(names, build, None, prepare(build, 10 * options.records), options.runs)
        rows = [row._replace(larger=large.ours) for row, large in zip(rows, larger, strict=True)]
    if not options.jobs or "php" in options.jobs:
        print("Timing PHP", flush=True)
        rows += time_php(build, cisis, data)
    if options.dlls:
        print("Timing the DLLs", flush=True)
        rows += time_dlls(build, options.dlls, data, options.runs)
    print(table(rows))
    if cisis and options.dlls and options.growth and not options.jobs:
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        machine = f"{os.cpu_count()} cores of {model[1] if model else 'an unnamed processor'}"
        setting = f"{options.records:,} records, medians of {options.runs} runs, on {machine}."
        rewrite_docs(rows, rows[0].ours, setting)


if __name__ == "__main__":
    main()
