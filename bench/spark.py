"""Spark as an open local session, on as many cores as this process has."""

import os
import sys

from pyspark.sql import SparkSession  # type: ignore[import-not-found, unused-ignore]
from tpch_peer import serve


def open_session(scratch: str, more: dict[str, str]) -> SparkSession:
    cores = len(os.sched_getaffinity(0))
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.master": f"local[{cores}]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.local.dir": scratch,
        "spark.sql.warehouse.dir": f"{scratch}/warehouse",
        "spark.sql.session.timeZone": "UTC",
        # The defaults, 200 partitions and 10 MB, are meant for a cluster.
        "spark.sql.shuffle.partitions": str(2 * cores),
        "spark.sql.autoBroadcastJoinThreshold": "64m",
    }
    builder = SparkSession.Builder()
    for key, value in (settings | more).items():
        builder = builder.config(key, value)
    return builder.getOrCreate()


def main() -> None:
    with open_session(sys.argv[1], {}) as session:
        serve(lambda sql: session.sql(sql).collect(), lambda sql: session.sql(sql).collect())


if __name__ == "__main__":
    main()
