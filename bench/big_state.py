"""A live GROUP BY with far more keys than fit in memory: loading them, changing a few, and restarting."""

import itertools
import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from daemon import PAUSE_SECONDS, ROLL_EVERY, published, wait_for
from harness import STREAMD, Cost, cached, duckdb, fresh, streamd, table

KEYS = int(os.environ.get("STREAMD_BENCH_KEYS", "50000000"))
MEMORY_LIMIT = os.environ.get("STREAMD_BENCH_MEMORY", "512MB")
CHANGED_KEYS, DROPS_PER_RUN = 1000, 10
MOST_MEGABYTES, MOST_CHECKPOINT_SECONDS, MOST_RESTART_SECONDS = 1000, 0.1, 2
# Multiplying by this modulo the prime scatters the numbers of the keys, and keeps them distinct.
FACTOR, PRIME = 2_654_435_761, 4_294_967_291


@dataclass(frozen=True)
class Case:
    name: str
    key_type: str
    key_prefix: str
    mode: str


CASES = [
    Case("Integer keys, changelog", "bigint", "", "changelog"),
    Case("Text keys, snapshot", "varchar", "user-", "snapshot"),
]


def prepare(case: Case) -> Path:
    def write(path: Path) -> Cost:
        path.mkdir()
        rows = f"SELECT '{case.key_prefix}' || (i * {FACTOR} % {PRIME}) AS k, i % 100 AS v FROM range({KEYS}) t(i)"
        return duckdb(f"COPY ({rows}) TO '{path}/events.csv'")[0]

    folder = fresh("big_state")
    (folder / "drops").mkdir(parents=True)
    os.link(cached(f"keys-{case.key_type}-{KEYS}", write) / "events.csv", folder / "drops" / "events.csv")
    (folder / "pipeline.yaml").write_text(f"""name: big_state
sources:
  events: {{type: file, path: drops, columns: {{k: {{type: {case.key_type}}}, v: {{type: bigint}}}}}}
queries:
  totals: SELECT k, count(*) AS n, sum(v) AS s FROM events GROUP BY k
  summary: SELECT count(*) AS keys, sum(n) AS events FROM totals
sinks:
  summary: {{type: file, format: parquet, roll_every: {ROLL_EVERY}, path: out/summary}}
  totals: {{type: file, format: parquet, mode: {case.mode}, path: out/totals}}
""")
    return folder


@contextmanager
def running(folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    command: list[str | Path] = [STREAMD, "run", folder, "--listen", "off", "--memory-limit", MEMORY_LIMIT]
    with (folder / "log").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield process
        finally:
            process.terminate()


def drop(folder: Path, case: Case, number: int) -> None:
    """Drops one more row for each of some random keys."""
    chosen = random.Random(number).sample(range(KEYS), CHANGED_KEYS)
    hidden = folder / "drops" / ".next"
    hidden.write_text("k,v\n" + "".join(f"{case.key_prefix}{i * FACTOR % PRIME},1\n" for i in chosen))
    hidden.rename(folder / "drops" / f"z{number:05}.csv")


def until_published(folder: Path, before: set[tuple[str, int]]) -> float:
    start = time.perf_counter()
    wait_for("the summary", lambda: bool(published(folder / "out" / "summary") - before))
    return time.perf_counter() - start


def peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def verify(folder: Path, case: Case) -> None:
    """Holds every key's totals against DuckDB's, by a sum of hashes."""
    weight = "if(_op = 'insert', 1, -1)" if case.mode == "changelog" else "1"
    events = f"read_csv('{folder}/drops/*.csv', header = true, columns = {{k: '{case.key_type}', v: 'bigint'}})"
    digest = "SELECT sum(w), sum(w * n), sum(w * hash(k, n, s::BIGINT)::HUGEINT) FROM"
    _, [theirs] = duckdb(f"{digest} (SELECT k, count(*) AS n, sum(v) AS s, 1 AS w FROM {events} GROUP BY k)")
    _, [ours] = duckdb(f"{digest} (SELECT *, {weight} AS w FROM '{folder}/out/totals/*.parquet')")
    _, [summary] = duckdb(f"SELECT keys, events FROM '{folder}/out/summary/*.parquet'")
    if ours != theirs or summary != theirs[:2] or int(theirs[0]) != KEYS:
        sys.exit(f"{case.name}: the totals give {ours} and the summary {summary}, but DuckDB {theirs}")


def measure(case: Case, drops: int) -> tuple[list[str], bool]:
    """Gives a row of the table, and whether it is within the targets."""
    folder = prepare(case)
    summary = folder / "out" / "summary"
    load = streamd("run", folder, "--catch-up", "--memory-limit", MEMORY_LIMIT)
    stored = sum(file.stat().st_size for file in (folder / ".streamd").rglob("*"))
    os.sync()
    peak, restarts, times, numbers = load.megabytes, [], [], itertools.count()
    for killed in (True, False):
        before = published(summary)
        drop(folder, case, next(numbers))
        with running(folder) as process:
            restarts.append(until_published(folder, before))
            for _ in range(drops // 2):
                time.sleep(1 + PAUSE_SECONDS)
                before = published(summary)
                drop(folder, case, next(numbers))
                times.append(until_published(folder, before))
            peak = max(peak, peak_megabytes(process.pid))
            if killed:
                process.kill()
    verify(folder, case)
    usual = statistics.median(times)
    row = [case.name, f"{load.seconds:.0f} s", f"{peak:.0f} MB", f"{stored / 1e6:.0f} MB"]
    row += [f"{1000 * seconds:.0f} ms" for seconds in (*restarts, usual, max(times))]
    return row, peak < MOST_MEGABYTES and usual < MOST_CHECKPOINT_SECONDS and max(restarts) < MOST_RESTART_SECONDS


def keys(runs: int) -> None:
    """The time from a drop to its result includes a whole checkpoint."""
    rows, within = zip(*(measure(case, runs * DROPS_PER_RUN) for case in CASES), strict=True)
    header = [f"{KEYS:,} keys in {MEMORY_LIMIT}", "Load", "Peak memory", "On disk", "Restart to first result"]
    table([*header, "After a kill", f"{CHANGED_KEYS:,} keys, drop to result", "Worst"], rows)
    if not all(within):
        sys.exit(
            f"over a target: {MOST_MEGABYTES} MB, {MOST_CHECKPOINT_SECONDS} s a drop, {MOST_RESTART_SECONDS} s a restart"
        )
