"""The taxi example against DuckDB: the same five Parquet outputs from the same CSV files."""

import shutil
from collections.abc import Callable
from pathlib import Path

from harness import Cost, cached, duckdb, fresh, in_turn, require_equal, streamd, table

ROWS, DAYS = 5_000_000, 31
# A run on so few rows times a program's start-up. They raise no alert, so it proves no answer.
FEW = 10_000

COLUMNS = {
    "vendor": "INTEGER",
    "pickup": "TIMESTAMP",
    "dropoff": "TIMESTAMP",
    "passengers": "INTEGER",
    **dict.fromkeys(["distance", "pickup_lon", "pickup_lat"], "DOUBLE"),
    "rate_code": "INTEGER",
    "forwarded": "VARCHAR",
    **dict.fromkeys(["lon", "lat"], "DOUBLE"),
    "payment": "INTEGER",
    **dict.fromkeys(["fare", "extra", "tax", "tip", "tolls", "surcharge", "total"], "DOUBLE"),
}

# The one scan. Its keys are integers, which DuckDB groups faster than times and names.
SCAN = """
CREATE TEMP TABLE counts AS
SELECT make_timestamp(hour * 3600000000) AS pickup_hour, make_timestamp(ten * 600000000) AS window_start,
       ['goldman', 'citigroup'][box] AS region, n
FROM (
    SELECT epoch_us(pickup) // 3600000000 AS hour, epoch_us(dropoff) // 600000000 AS ten,
           CASE WHEN lon BETWEEN -74.0145 AND -74.0115 AND lat BETWEEN 40.7125 AND 40.7155 THEN 1
                WHEN lon BETWEEN -74.0095 AND -74.0055 AND lat BETWEEN 40.7190 AND 40.7225 THEN 2 END AS box,
           count(*) AS n
    FROM read_csv('{files}', header = true, auto_detect = false, columns = {columns})
    GROUP BY ALL)
"""

WINDOWS = "window_start, window_start + INTERVAL 10 MINUTE AS window_end"
TRIPS = "sum(n)::BIGINT AS trip_count"
RISING = "QUALIFY trip_count > 1.5 * previous_count"
OUTPUTS = {
    "hourly_trip_count": f"SELECT pickup_hour, {TRIPS} FROM counts GROUP BY ALL",
    "region_trip_count": f"""SELECT region, date_trunc('hour', window_start) AS dropoff_hour, {TRIPS}
        FROM counts WHERE region IS NOT NULL GROUP BY ALL""",
    "trending_arrivals": f"SELECT {WINDOWS}, {TRIPS} FROM counts GROUP BY ALL",
    "trending_alerts": f"""SELECT {WINDOWS}, lag(trip_count) OVER (ORDER BY window_start) AS previous_count, trip_count
        FROM (SELECT window_start, {TRIPS} FROM counts GROUP BY ALL) {RISING}""",
    "region_alerts": f"""SELECT region, {WINDOWS},
            lag(trip_count) OVER (PARTITION BY region ORDER BY window_start) AS previous_count, trip_count
        FROM (SELECT region, window_start, {TRIPS} FROM counts WHERE region IS NOT NULL GROUP BY ALL) {RISING}""",
}


def trips(rows: int, files: int, days: int = DAYS) -> Path:
    flags = ["--rows", str(rows), "--files", str(files), "--span", f"{days}d"]
    return cached(f"taxi-{rows}-{files}-{days}", lambda to: streamd("gen", "taxi", to, *flags))


def example(name: str) -> Path:
    folder = fresh(name)
    streamd("init", "taxi", folder)
    shutil.rmtree(folder / "drops")
    return folder


class Contest:
    """The three ways to get the outputs from one folder of trips."""

    def __init__(self, data: Path) -> None:
        self.data = data
        self.folder = example(f"example-{data.name}")

    def duckdb(self) -> Cost:
        copies = [f"COPY ({sql}) TO '{self.folder}/{name}.parquet'" for name, sql in OUTPUTS.items()]
        return duckdb(SCAN.format(files=self.data / "*.csv", columns=COLUMNS), *copies)[0]

    def streamd(self, mode: str) -> Cost:
        for old in (mode, ".streamd"):
            shutil.rmtree(self.folder / old, ignore_errors=True)
        return streamd("run", self.folder, f"--{mode}", "--set", f"input={self.data}", "--set", f"output={mode}")

    def run(self, peers: dict[str, Callable[[], Cost]], runs: int) -> dict[str, Cost]:
        """Runs both modes in turn with the peers, and checks them against what DuckDB has written."""
        costs = in_turn({**peers, "once": lambda: self.streamd("once"), "live": lambda: self.streamd("drain")}, runs)
        for mode in ("once", "drain"):
            for name in OUTPUTS:
                ours, theirs = self.folder / mode / name / "*.parquet", self.folder / f"{name}.parquet"
                require_equal(f"{name} with --{mode}", f"'{ours}'", f"'{theirs}'")
        return costs


def rate_table(kind: str, whole: dict[str, Cost], start_up: dict[str, Cost]) -> None:
    """Compares programs with the first, by their time on ROWS less that on FEW."""
    work = {name: whole[name].seconds - start_up[name].seconds for name in whole}
    table(
        [f"{ROWS:,} trips, {kind}", "Whole run", "Start-up", "Rows a second after that", "Times streamd's"],
        [
            [
                name,
                f"{whole[name].seconds:.2f} s",
                f"{start_up[name].seconds:.2f} s",
                f"{(ROWS - FEW) / seconds:,.0f}",
                f"{seconds / next(iter(work.values())):.1f}",
            ]
            for name, seconds in work.items()
        ],
    )


def speed(runs: int) -> None:
    rows = []
    for files in (10, 1):
        data = trips(ROWS, files)
        contest = Contest(data)
        duck, once, live = contest.run({"DuckDB": contest.duckdb}, runs).values()
        size = sum(file.stat().st_size for file in data.iterdir())
        rows.append(
            [
                f"{files} x {size / files / 1e6:.0f} MB",
                *(f"{cost.seconds:.3f} s, {cost.megabytes:.0f} MB" for cost in (duck, once, live)),
                f"{once.seconds / duck.seconds:.2f}",
                f"{once.seconds / live.seconds:.0%}",
            ]
        )
    table([f"{ROWS:,} trips", "DuckDB", "--once", "live, --drain", "--once / DuckDB", "live rate"], rows)


def memory(runs: int) -> None:
    """Memory should follow the windows, which are the result, and not the rows."""
    sizes = [(ROWS, DAYS), (10 * ROWS, DAYS), (10 * ROWS, 10 * DAYS)]
    peaks: list[list[float]] = []
    for rows, days in sizes:
        contest = Contest(trips(rows, 10, days))
        contest.duckdb()
        peaks.append([cost.megabytes for cost in contest.run({}, runs).values()])
    table(
        ["Peak memory", "--once", "live, --drain"],
        [
            [
                f"{rows:,} trips in {days} days",
                *(f"{peak:.1f} MB ({peak / first:.2f})" for peak, first in zip(row, peaks[0], strict=True)),
            ]
            for (rows, days), row in zip(sizes, peaks, strict=True)
        ],
    )
