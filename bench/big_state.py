"""A live GROUP BY with far more keys than fit in memory: loading them, changing a few, and restarting."""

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
# Multiplying by this modulo the prime scatters the numbers of the keys, and keeps them distinct.
FACTOR, PRIME = 2_654_435_761, 4_294_967_291


@dataclass(frozen=True)
class Case:
    name: str
    key_type: str
    key_prefix: str
    changelog: bool


CASES = [
    Case("Integer keys", "bigint", "", changelog=False),
    Case("Text keys, with a changelog", "varchar", "user-", changelog=True),
]


def prepare(case: Case) -> Path:
    def write(path: Path) -> Cost:
        path.mkdir()
        rows = f"SELECT '{case.key_prefix}' || (i * {FACTOR} % {PRIME}) AS k, i % 100 AS v FROM range({KEYS}) t(i)"
        return duckdb(f"COPY ({rows}) TO '{path}/events.csv'")[0]

    folder = fresh("big_state")
    (folder / "drops").mkdir(parents=True)
    os.link(cached(f"keys-{case.key_type}-{KEYS}", write) / "events.csv", folder / "drops" / "events.csv")
    changelog = "totals: {type: file, format: parquet, mode: changelog, path: out/totals}" if case.changelog else ""
    (folder / "pipeline.yaml").write_text(f"""name: big_state
sources:
  events: {{type: file, path: drops, columns: {{k: {{type: {case.key_type}}}, v: {{type: bigint}}}}}}
queries:
  totals: SELECT k, count(*) AS n, sum(v) AS s FROM events GROUP BY k
  summary: SELECT count(*) AS keys, sum(n) AS events FROM totals
sinks:
  summary: {{type: file, format: parquet, roll_every: {ROLL_EVERY}, path: out/summary}}
  {changelog}
""")
    return folder


@contextmanager
def running(folder: Path) -> Iterator[None]:
    command: list[str | Path] = [STREAMD, "run", folder, "--listen", "off", "--memory-limit", MEMORY_LIMIT]
    with (folder / "log").open("w") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield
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


def measure(case: Case, drops: int) -> list[str]:
    folder = prepare(case)
    summary = folder / "out" / "summary"
    load = streamd("run", folder, "--catch-up", "--memory-limit", MEMORY_LIMIT)
    stored = sum(file.stat().st_size for file in (folder / ".streamd").rglob("*"))
    os.sync()
    before, times = published(summary), []
    drop(folder, case, 0)
    with running(folder):
        restart = until_published(folder, before)
        for number in range(1, 1 + drops):
            time.sleep(1 + PAUSE_SECONDS)
            before = published(summary)
            drop(folder, case, number)
            times.append(until_published(folder, before))
    _, [[groups, events]] = duckdb(f"SELECT keys, events FROM '{summary}/*.parquet'")
    if (int(groups), int(events)) != (KEYS, KEYS + (1 + drops) * CHANGED_KEYS):
        sys.exit(f"the daemon counted {events} events under {groups} keys")
    return [
        case.name,
        f"{load.seconds:.0f} s",
        f"{load.megabytes:.0f} MB",
        f"{stored / 1e6:.0f} MB",
        *(f"{1000 * seconds:.0f} ms" for seconds in (restart, statistics.median(times), max(times))),
    ]


def keys(runs: int) -> None:
    header = [f"{KEYS:,} keys in {MEMORY_LIMIT}", "Load", "Peak memory", "On disk", "Restart to first result"]
    table(
        [*header, f"{CHANGED_KEYS:,} keys, drop to result", "Worst"],
        [measure(case, runs * DROPS_PER_RUN) for case in CASES],
    )
