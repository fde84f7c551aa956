"""The taxi example, live, against Spark Structured Streaming on the same cores."""

import json
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

from harness import Cost, fresh, in_turn, install_spark, require_equal
from taxi import FEW, OUTPUTS, ROWS, Contest, rate_table, trips
from tpch_peer import Peer, started


def measure(spark: Peer, rows: int, runs: int) -> dict[str, Cost]:
    contest = Contest(trips(rows, 10))
    ours, theirs = contest.folder / "drain", fresh("taxi-spark")
    programs: dict[str, Callable[[], Cost]] = {
        "streamd, --drain": partial(contest.streamd, "drain"),
        f"PySpark {version('pyspark')}, warm": lambda: spark.time(
            json.dumps([str(contest.data), str(fresh("taxi-spark"))])
        ),
    }
    costs = in_turn(programs, runs)
    if rows > FEW:
        for name in OUTPUTS:
            require_equal(name, f"'{ours / name}/*.parquet'", f"'{theirs / name}/*.parquet'")
    return costs


def speed(runs: int) -> None:
    install_spark()
    with started("taxi_spark_job.py", fresh("spark")) as spark:
        rate_table("live", measure(spark, ROWS, runs), measure(spark, FEW, runs))
