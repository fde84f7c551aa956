"""The taxi example as a daemon: time from a file's arrival to its results, and cost when idle."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import taxi
from harness import STREAMD, duckdb, streamd, table

DROPS_PER_RUN = 60
OLD_FILES = 100_000
IDLE_SECONDS = 60
# A sink publishes at once only if it has been quiet for its roll_every. With this one, drops can
# come four times a second, and not every ten seconds, and still each find a quiet daemon.
ROLL_EVERY, PAUSE_SECONDS = "200ms", 0.25
START = datetime.fromisoformat("2015-01-02")
TRIPS_PER_DROP = 100


def wait_for(what: str, done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 60
    while not done():
        if time.monotonic() > deadline:
            sys.exit(f"waited a minute for {what}")
        time.sleep(0.0005)


@contextmanager
def running(folder: Path) -> Iterator[int]:
    log = folder / "log"
    with log.open("w") as stderr, subprocess.Popen([STREAMD, "run", folder, "--listen", "off"], stderr=stderr) as p:
        try:
            wait_for("the daemon to start", lambda: "following" in log.read_text())
            yield p.pid
        finally:
            p.terminate()


def published(folder: Path) -> set[tuple[str, int]]:
    return {(entry.name, entry.inode()) for entry in os.scandir(folder) if entry.name.endswith(".parquet")}


def drop(folder: Path, number: int) -> float:
    """Drops a file that closes a window, and times both that window and the updated hourly count."""
    at = START + timedelta(minutes=10 * number + 6)
    hidden = folder / "drops" / ".next"
    row = f"{at},{at},-74.013,40.714\n"
    hidden.write_text("pickup_datetime,dropoff_datetime,lon,lat\n" + row * TRIPS_PER_DROP)
    outputs = [folder / "out" / name for name in ("hourly_trip_count", "trending_arrivals")]
    before = [published(output) for output in outputs]
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter()
    hidden.rename(folder / "drops" / f"z{number:05}.csv")
    wait_for("the results", lambda: all(published(output) - old for output, old in zip(outputs, before, strict=True)))
    return time.perf_counter() - start


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(old_files: int, drops: int) -> list[str]:
    folder = taxi.example("daemon")
    file = folder / "pipeline.yaml"
    file.write_text(file.read_text().replace("format: parquet,", f"format: parquet, roll_every: {ROLL_EVERY},"))
    old_trips = 3 * OLD_FILES
    streamd("gen", "taxi", folder / "drops", "--rows", str(old_trips), "--files", str(old_files), "--span", "1d",
            "--start", "2014-12-31 12:00:00")  # fmt: skip
    streamd("run", folder, "--catch-up")
    os.sync()
    with running(folder) as pid:
        time.sleep(5)
        spent = cpu_seconds(pid)
        time.sleep(IDLE_SECONDS)
        idle = (cpu_seconds(pid) - spent) / IDLE_SECONDS
        times = sorted(drop(folder, number) for number in range(drops))
    _, [[counted]] = duckdb(f"SELECT sum(trip_count) FROM '{folder}/out/hourly_trip_count/*.parquet'")
    if int(counted) != old_trips + drops * TRIPS_PER_DROP:
        sys.exit(f"the daemon counted {counted} trips")
    quantiles = (times[math.ceil(share * drops) - 1] for share in (0.5, 0.99, 1))
    return [f"{old_files:,}", f"{idle:.2%}", *(f"{1000 * seconds:.0f} ms" for seconds in quantiles)]


def latency(runs: int) -> None:
    drops = runs * DROPS_PER_RUN
    table(
        ["Files already read", "Idle, of a core", f"Median of {drops} drops", "99th percentile", "Worst"],
        [measure(files, drops) for files in (10, OLD_FILES)],
    )
