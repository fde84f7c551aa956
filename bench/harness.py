"""Starts programs, times them in turn, and prints tables.

This process stays small, and leaves all peers to child processes, because Linux counts a parent's
peak memory as its child's.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

BENCH = Path(__file__).resolve().parent
CACHE = Path(os.environ["STREAMD_CACHE"])
STREAMD = CACHE / "streamd"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), "unknown CPU")
    return f"{model}, {len(os.sched_getaffinity(0))} cores, DuckDB {version('duckdb')}"


def execute(*command: str | Path, stdin: str = "") -> tuple[Cost, str]:
    """Runs a command to its end, and gives its cost and standard output."""
    with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+") as out:
        given.write(stdin)
        given.seek(0)
        with tempfile.TemporaryFile("w+") as log:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdin=given, stdout=out, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode != 0:
                log.seek(0)
                sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
        out.seek(0)
        return Cost(seconds, usage.ru_maxrss * 1024 / 1e6), out.read()


def install_spark() -> None:
    """Spark is large, so only the suites that use it fetch it."""
    execute(
        sys.executable, "-m", "pip", "install", "--disable-pip-version-check", "-r", BENCH / "requirements-spark.txt"
    )


def streamd(*args: str | Path) -> Cost:
    """Times a whole streamd process."""
    return execute(STREAMD, *args)[0]


def duckdb(*statements: str) -> tuple[Cost, list[list[str]]]:
    """Times statements in a fresh DuckDB, start-up not counted, and gives the last one's rows."""
    cost, out = execute(sys.executable, BENCH / "duck.py", stdin=json.dumps(statements))
    reply = json.loads(out)
    return Cost(reply["seconds"], cost.megabytes), reply["rows"]


def require_equal(what: str, ours: str, theirs: str) -> None:
    """Ends the benchmark unless two tables hold the same rows, and some."""
    _, [[extra, lacking, rows]] = duckdb(
        f"""SELECT (SELECT count(*) FROM (FROM {ours} EXCEPT ALL FROM {theirs})),
                   (SELECT count(*) FROM (FROM {theirs} EXCEPT ALL FROM {ours})),
                   (SELECT count(*) FROM {theirs})"""
    )
    if extra != "0" or lacking != "0" or rows == "0":
        sys.exit(f"{what}: against the peer's {rows} rows, ours has {extra} more and lacks {lacking}")


def in_turn(programs: Mapping[str, Callable[[], Cost]], runs: int) -> dict[str, Cost]:
    """Runs the programs in rotation, and gives each one's median time and median peak memory."""
    rounds = [{name: run() for name, run in programs.items()} for _ in range(1 + runs)][1:]
    return {
        name: Cost(
            statistics.median(costs[name].seconds for costs in rounds),
            statistics.median(costs[name].megabytes for costs in rounds),
        )
        for name in programs
    }


def fresh(*parts: str) -> Path:
    """Gives a path for scratch work at which nothing exists."""
    path = CACHE.joinpath("work", *parts)
    shutil.rmtree(path, ignore_errors=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def cached(name: str, make: Callable[[Path], Cost]) -> Path:
    """Gives a folder of data, which is made on first use."""
    path = CACHE / "data" / name
    if not path.exists():
        partial = fresh(name)
        make(partial)
        path.parent.mkdir(exist_ok=True)
        partial.rename(path)
        os.sync()
    return path


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)
