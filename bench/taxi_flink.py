"""The taxi example on a Flink cluster against the embedded engine, on the same cores.

Flink runs twice: the SQL that `--engine flink` writes, and SQL as its own users would write it, with
Flink's CSV format and windows. The cluster is warm and runs on the JVM's defaults. Each program is
also timed on a few rows, and that start-up is left out of its rate.
"""

import json
import os
import shutil
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from harness import BENCH, Cost, execute, fresh, in_turn, require_equal, streamd
from taxi import COLUMNS, FEW, OUTPUTS, ROWS, Contest, rate_table, trips

PORT = "18183"
TYPES = {"TIMESTAMP": "TIMESTAMP(3)", "VARCHAR": "STRING"}

# As for DuckDB, one scan and one aggregate serve all five outputs. The header is a row of NULLs.
COUNTS = """
CREATE TEMPORARY VIEW counts AS
SELECT pickup_hour, window_start, window_end, region, COUNT(*) AS n
FROM (
    SELECT FLOOR(pickup TO HOUR) AS pickup_hour, window_start, window_end,
           CASE WHEN lon BETWEEN -74.0145E0 AND -74.0115E0 AND lat BETWEEN 40.7125E0 AND 40.7155E0
                THEN CAST('goldman' AS STRING)
                WHEN lon BETWEEN -74.0095E0 AND -74.0055E0 AND lat BETWEEN 40.7190E0 AND 40.7225E0
                THEN CAST('citigroup' AS STRING) END AS region
    FROM TABLE(TUMBLE(TABLE timed, DESCRIPTOR(dropoff), INTERVAL '10' MINUTE)))
GROUP BY pickup_hour, window_start, window_end, region
"""
WINDOWS = "window_start TIMESTAMP(3), window_end TIMESTAMP(3)"
ARRIVALS = "SELECT window_start, window_end, SUM(n) AS trips FROM counts GROUP BY window_start, window_end"
RISING = "WHERE trips > 1.5 * earlier"
QUERIES = {
    "hourly_trip_count": ("pickup_hour TIMESTAMP(3)", "SELECT pickup_hour, SUM(n) FROM counts GROUP BY pickup_hour"),
    "region_trip_count": (
        "region STRING, dropoff_hour TIMESTAMP(3)",
        """SELECT region, FLOOR(window_start TO HOUR), SUM(n) FROM counts WHERE region IS NOT NULL
           GROUP BY region, FLOOR(window_start TO HOUR)""",
    ),
    "trending_arrivals": (WINDOWS, ARRIVALS),
    "trending_alerts": (
        f"{WINDOWS}, previous_count BIGINT",
        f"""SELECT window_start, window_end, earlier, trips
            FROM (SELECT *, LAG(trips) OVER (ORDER BY window_start) AS earlier FROM ({ARRIVALS})) {RISING}""",
    ),
    "region_alerts": (
        f"region STRING, {WINDOWS}, previous_count BIGINT",
        f"""SELECT region, window_start, window_end, earlier, trips
            FROM (SELECT *, LAG(trips) OVER (PARTITION BY region ORDER BY window_start) AS earlier
                  FROM (SELECT region, window_start, window_end, SUM(n) AS trips FROM counts
                        WHERE region IS NOT NULL GROUP BY region, window_start, window_end)) {RISING}""",
    ),
}


@contextmanager
def cluster() -> Iterator[tuple[str, Cost]]:
    """Gives the gateway's URL, and what it took to start the cluster."""
    script, folder = BENCH.parent / "scripts" / "flink", fresh("flink-cluster")
    execute(script, "install")
    cost, url = execute("env", "FLINK_JVM=", "FLINK_HEAP_MB=2048", script, "start", folder, PORT)
    try:
        yield url.strip(), cost
    finally:
        execute(script, "stop", folder)


def request(url: str, body: dict[str, object] | None = None) -> dict[str, str]:
    data = None if body is None else json.dumps(body).encode()
    with urllib.request.urlopen(urllib.request.Request(url, data, {"Content-Type": "application/json"})) as reply:
        answer: dict[str, str] = json.load(reply)
    return answer


def by_hand(gateway: str, data: Path, out: Path) -> Cost:
    shutil.rmtree(out, ignore_errors=True)
    columns = ", ".join(f"`{name}` {TYPES.get(kind, kind)}" for name, kind in COLUMNS.items())
    statements = [
        f"""CREATE TEMPORARY TABLE trips ({columns}) WITH ('connector' = 'filesystem', 'path' = 'file://{data}',
            'format' = 'csv', 'csv.ignore-parse-errors' = 'true')""",
        "CREATE TEMPORARY VIEW timed AS SELECT pickup, dropoff, lon, lat FROM trips WHERE dropoff IS NOT NULL",
        COUNTS,
        *(
            f"""CREATE TEMPORARY TABLE {name} ({keys}, trip_count BIGINT) WITH ('connector' = 'filesystem',
                'path' = 'file://{out / name}', 'format' = 'parquet', 'parquet.utc-timezone' = 'true')"""
            for name, (keys, _) in QUERIES.items()
        ),
        "EXECUTE STATEMENT SET BEGIN "
        + "".join(f"INSERT INTO {name} {query}; " for name, (_, query) in QUERIES.items())
        + "END",
    ]
    settings = {
        "execution.runtime-mode": "batch",
        "table.dml-sync": "true",
        "table.optimizer.reuse-optimize-block-with-digest-enabled": "true",
        **parallelism(),
    }
    start = time.perf_counter()
    session = f"{gateway}/v1/sessions/{request(f'{gateway}/v1/sessions', {'properties': settings})['sessionHandle']}"
    for statement in statements:
        operation = request(f"{session}/statements", {"statement": statement})["operationHandle"]
        while request(f"{session}/operations/{operation}/result/0")["resultType"] == "NOT_READY":
            time.sleep(0.05)
    return Cost(time.perf_counter() - start, 0)


def parallelism() -> dict[str, str]:
    return {"parallelism.default": str(len(os.sched_getaffinity(0)))}


def translated(gateway: str, contest: Contest) -> Cost:
    settings = [f"--flink-set={key}={value}" for key, value in parallelism().items()]
    paths = ["--set", f"input={contest.data}", "--set", "output=flink"]
    return streamd("run", contest.folder, "--once", "--engine", "flink", "--gateway", gateway, *settings, *paths)


def measure(gateway: str, rows: int, runs: int) -> dict[str, Cost]:
    """Times the three programs, and checks each against DuckDB."""
    contest = Contest(trips(rows, 10))
    programs: dict[str, Callable[[], Cost]] = {
        "streamd": partial(contest.streamd, "once"),
        "Flink, SQL by hand": partial(by_hand, gateway, contest.data, contest.folder / "hand"),
        "Flink, --engine flink": partial(translated, gateway, contest),
    }
    costs = in_turn(programs, runs)
    if rows > FEW:
        contest.duckdb()
        for name in OUTPUTS:
            for folder in ("once", "hand", "flink"):
                files = f"read_parquet('{contest.folder / folder / name}/part-*')"
                require_equal(f"{name} in {folder}", files, f"'{contest.folder / name}.parquet'")
    return costs


def speed(runs: int) -> None:
    with cluster() as (gateway, launch):
        whole = measure(gateway, ROWS, runs)
        start_up = measure(gateway, FEW, runs)
    rate_table("bounded", whole, start_up)
    print(f"\nStarting the cluster took {launch.seconds:.0f} s more.")
