"""The taxi example as a daemon, with steady drops, two slow sinks and queries: does anything grow?

It takes 20 minutes, or STREAMD_BENCH_SECONDS. The first third is for caches and logs to fill.
"""

import json
import os
import re
import subprocess
import sys
import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import IO

import taxi
from daemon import wait_for
from harness import STREAMD, duckdb, execute, table

SECONDS = int(os.environ.get("STREAMD_BENCH_SECONDS", "1200"))
DROP_ROWS, DROPS_A_SECOND = 1000, 4
START = datetime.fromisoformat("2015-01-02")
QUERIES = [
    "SELECT sum(trip_count) FROM hourly_trip_count",
    "SELECT * FROM region_trip_count ORDER BY dropoff_hour DESC LIMIT 24",
    "SELECT max(trip_count) FROM trending_arrivals",
]
# The last third may be above the middle one by this share, and a gauge's slack. Steady growth from 0 gives 50%.
TOLERANCE = 0.15


@dataclass(frozen=True)
class Gauge:
    title: str
    metric: str
    unit: float
    slack: float


GAUGES = [
    Gauge("Resident memory, MB", "process_resident_memory_bytes", 1e6, 5),
    Gauge("Goroutines", "go_goroutines", 1, 2),
    Gauge("Open files", "process_open_fds", 1, 2),
    Gauge("State, MB", "streamd_state_size_bytes", 1e6, 2),
]


class Endpoint(BaseHTTPRequestHandler):
    """A webhook that takes 50 ms for a request, and refuses all for 2 s in 20. Its rows wait in the state."""

    rows = 0
    last_key = ""

    def do_POST(self) -> None:
        body, key = self.rfile.read(int(self.headers["Content-Length"])), self.headers["Idempotency-Key"]
        time.sleep(0.05)
        refused = time.monotonic() % 20 < 2
        if not refused and key != Endpoint.last_key:
            Endpoint.rows, Endpoint.last_key = Endpoint.rows + len(json.loads(body)["rows"]), key
        self.send_response(503 if refused else 204)
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


@dataclass
class SlowReader:
    """Leaves the daemon's standard output unread for 2 s in 5, which holds up its checkpoints."""

    pipe: IO[bytes]
    rows: int = 0

    def run(self) -> None:
        while data := os.read(self.pipe.fileno(), 1 << 16):
            self.rows += data.count(b"\n")
            time.sleep(max(0, 2 - time.monotonic() % 5))


@dataclass
class Client:
    port: int
    token: str = ""

    def ask(self, path: str, **fields: str) -> str:
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        method, body = ("POST", json.dumps(fields)) if fields else ("GET", None)
        connection.request(method, path, body, {"Authorization": f"Bearer {self.token}"})
        with connection.getresponse() as response:
            text = response.read().decode()
        connection.close()
        if response.status != 200:
            sys.exit(f"{path}: {response.status} {text}")
        return text

    def sample(self) -> list[float]:
        text = self.ask("/metrics")
        return [float(re.findall(rf"^{g.metric}\S* (\S+)$", text, re.MULTILINE)[0]) / g.unit for g in GAUGES]


def drop(folder: Path, number: int) -> Path:
    """Drops the trips of one more minute. Half of them end in a region."""
    times = (START + timedelta(minutes=number, seconds=row % 60) for row in range(DROP_ROWS))
    rows = (f"{at - timedelta(minutes=9)},{at},{-74.013 + row % 2},40.714\n" for row, at in enumerate(times))
    hidden = folder / "drops" / ".next"
    hidden.write_text("pickup_datetime,dropoff_datetime,lon,lat\n" + "".join(rows))
    return hidden.rename(folder / "drops" / f"{number:07}.csv")


def feed(folder: Path, client: Client, reader: SlowReader) -> list[list[float]]:
    """Gives a sample for each second. Files that have been read are removed, as a retention job would."""
    samples, start = [], time.monotonic()
    files: deque[tuple[int, Path]] = deque()
    for number in range(SECONDS * DROPS_A_SECOND):
        time.sleep(max(0, start + number / DROPS_A_SECOND - time.monotonic()))
        files.append((number, drop(folder, number)))
        while (files[0][0] + 10) * DROP_ROWS < reader.rows:
            files.popleft()[1].unlink()
        if number % (60 * DROPS_A_SECOND) == 0:
            client.token = json.loads(client.ask("/login", username="bench", password="bench"))["token"]
        if number % DROPS_A_SECOND == 0:
            client.ask("/query", query=QUERIES[number // DROPS_A_SECOND % len(QUERIES)])
            samples.append(client.sample())
    return samples


def soak(folder: Path, trips: int) -> list[list[float]]:
    log = folder / "log"
    command: list[str | Path] = [STREAMD, "run", folder, "--listen", "127.0.0.1:0"]
    with log.open("w") as stderr, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr) as daemon:
        assert daemon.stdout is not None
        reader = SlowReader(daemon.stdout)
        reading = threading.Thread(target=reader.run)
        reading.start()
        try:
            wait_for("the daemon to start", lambda: "following" in log.read_text())
            samples = feed(folder, Client(int(re.findall(r":(\d+)/metrics", log.read_text())[0])), reader)
            wait_for("the slow sinks to catch up", lambda: min(reader.rows, Endpoint.rows) >= trips)
        finally:
            daemon.terminate()
            reading.join()
    if daemon.returncode != 0 or reader.rows != trips or Endpoint.rows != trips:
        sys.exit(f"exit status {daemon.returncode}; of {trips} trips the slow sinks got {reader.rows}, {Endpoint.rows}")
    return samples


def check_counts(folder: Path, trips: int) -> None:
    execute(STREAMD, "run", folder, "--drain")
    for sink, where, expected in [
        ("hourly_trip_count", "true", trips),
        ("trending_arrivals", "true", trips),
        ("region_trip_count", "region = 'goldman'", trips // 2),
    ]:
        _, [[counted]] = duckdb(f"SELECT sum(trip_count) FROM '{folder}/out/{sink}/*.parquet' WHERE {where}")
        if int(counted) != expected:
            sys.exit(f"{sink} counts {counted} trips, and should count {expected}")


def peaks(values: list[float]) -> list[float]:
    """Gives the 90th percentile of each third, which is near the top of a sawtooth and ignores a spike."""
    size = len(values) // 3
    return [sorted(values[third * size : (third + 1) * size])[size * 9 // 10] for third in range(3)]


def flatness(_runs: int) -> None:
    folder, trips = taxi.example("soak"), SECONDS * DROPS_A_SECOND * DROP_ROWS
    (folder / "drops").mkdir(exist_ok=True)
    with HTTPServer(("127.0.0.1", 0), Endpoint) as endpoint:
        threading.Thread(target=endpoint.serve_forever, daemon=True).start()
        slow = "sinks:\n  piped: {from: trips, type: stdout, format: json}\n"
        slow += f"  posted: {{from: trips, type: webhook, url: 'http://127.0.0.1:{endpoint.server_port}'}}\n"
        file = folder / "pipeline.yaml"
        file.write_text(file.read_text().replace("\nsinks:\n", "\n" + slow))
        execute(STREAMD, "user", "add", "bench", "-p", folder, stdin="bench\n")
        samples = soak(folder, trips)
        check_counts(folder, trips)
        endpoint.shutdown()
    rows = []
    for gauge, values in zip(GAUGES, zip(*samples, strict=True), strict=True):
        first, middle, last = peaks(list(values))
        verdict = "flat" if last <= middle * (1 + TOLERANCE) + gauge.slack else "GROWS"
        rows.append([gauge.title, *(f"{peak:,.0f}" for peak in (first, middle, last)), verdict])
    table([f"{SECONDS} s, 90th percentile", "First third", "Middle third", "Last third", "Verdict"], rows)
    print(f"\nAll {trips:,} trips were counted once, and reached both slow sinks.")
    if any(row[-1] != "flat" for row in rows):
        sys.exit("the daemon is not flat")
