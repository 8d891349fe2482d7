"""Runs one command on a fresh copy of the data, and says what it cost."""

import hashlib
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

JOB_FILES = Path(__file__).resolve().parent / "jobs"


class Cost(NamedTuple):
    wall: float
    cpu: float = 0
    megabytes: float = 0
    digest: str = ""


def median(costs: list[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.wall for cost in costs),
        statistics.median(cost.cpu for cost in costs),
        max(cost.megabytes for cost in costs),
    )


def run(programs: Path, command: str, folder: Path, **variables: str) -> Cost:
    name, *arguments = shlex.split(command)
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            [programs / name, *arguments],
            cwd=folder,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{command} failed: {errors.read().decode(errors='replace')}")
        output.seek(0)
        digest = hashlib.file_digest(output, "sha256").hexdigest()
        return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, digest)


def workspace(data: Path, writes: bool) -> tempfile.TemporaryDirectory[str]:
    """A folder with the data, copied if the job changes it. Nothing is left for the job to sync."""
    scratch = tempfile.TemporaryDirectory(dir=data.parent)
    for file in [*data.iterdir(), *JOB_FILES.iterdir()]:
        is_copied = writes and file.suffix != ".iso" or file.parent == JOB_FILES
        (shutil.copyfile if is_copied else os.symlink)(file, Path(scratch.name) / file.name)
    os.sync()
    return scratch


def read_file(path: Path) -> Cost:
    """The floor: reading a file that is in memory already, and doing nothing with it."""
    buffer, start, cpu = bytearray(128 << 10), time.perf_counter(), time.process_time()
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass
    return Cost(time.perf_counter() - start, time.process_time() - cpu)


def copy_file(path: Path) -> Cost:
    """The floor of a job that writes: copying a file, and waiting until the copy is on the disk."""
    with path.open("rb", buffering=0) as file, tempfile.TemporaryFile(dir=path.parent, buffering=0) as copy:
        start, cpu = time.perf_counter(), time.process_time()
        shutil.copyfileobj(file, copy, 1 << 20)
        os.fsync(copy.fileno())
        return Cost(time.perf_counter() - start, time.process_time() - cpu)
