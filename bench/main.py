"""Runs the chosen benchmarks. Start it through bench/run."""

import argparse
import os
from collections.abc import Callable

import api
import big_state
import daemon
import harness
import hive
import medallion
import model
import mysql
import soak
import taxi
import taxi_flink
import taxi_spark
import tpch
import tpch_spark

SUITES: dict[str, Callable[[int], None]] = {
    "taxi": taxi.speed,
    "taxi-memory": taxi.memory,
    "taxi-flink": taxi_flink.speed,
    "taxi-spark": taxi_spark.speed,
    "latency": daemon.latency,
    "big-state": big_state.keys,
    "tpch": tpch.speed,
    "tpch-spark": tpch_spark.speed,
    "tpch-spill": tpch.spill,
    "medallion": medallion.speed,
    "medallion-spark": medallion.against_spark,
    "model": model.suite,
    "hive": hive.check,
    "api": api.clients,
    "mysql-catch-up": mysql.catch_up,
    "mysql-latency": mysql.latency,
    "soak": soak.flatness,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; all by default")
    parser.add_argument("--runs", type=int, default=5, help="timed runs of each program, after one to warm up")
    parser.add_argument("--cores", type=int, default=2, help="cores that every program is pinned to")
    args = parser.parse_args()
    for name in args.suites:
        if name not in SUITES:
            parser.error(f"no suite {name!r}; choose from {', '.join(SUITES)}")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: args.cores])
    print(harness.machine())
    for name in args.suites or SUITES:
        print(f"\n## {name}\n", flush=True)
        SUITES[name](args.runs)


if __name__ == "__main__":
    main()
