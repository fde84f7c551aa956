"""The taxi example as a Structured Streaming query. Each request names the input and the output folder.

Spark gets its best form: one scan and one stateful count, from which each micro-batch writes all
five outputs. Five streaming queries would parse the files five times.
"""

import json
import sys

from pyspark.sql import DataFrame, SparkSession  # type: ignore[import-not-found, unused-ignore]
from spark import open_session
from taxi import COLUMNS
from tpch_peer import serve

TYPES = {"TIMESTAMP": "TIMESTAMP_NTZ", "VARCHAR": "STRING"}
COUNTS = """
SELECT pickup_hour, window.start AS window_start, window.end AS window_end, region, count(*) AS n
FROM (SELECT CAST(date_trunc('hour', pickup) AS TIMESTAMP_NTZ) AS pickup_hour, dropoff,
             CASE WHEN lon BETWEEN -74.0145D AND -74.0115D AND lat BETWEEN 40.7125D AND 40.7155D THEN 'goldman'
                  WHEN lon BETWEEN -74.0095D AND -74.0055D AND lat BETWEEN 40.7190D AND 40.7225D THEN 'citigroup'
             END AS region
      FROM trips)
GROUP BY pickup_hour, window(dropoff, '10 minutes'), region
"""
ARRIVALS = "SELECT window_start, window_end, sum(n) AS trip_count FROM counts GROUP BY ALL"
RISING = "WHERE trip_count > 1.5 * previous_count"
OUTPUTS = {
    "hourly_trip_count": "SELECT pickup_hour, sum(n) AS trip_count FROM counts GROUP BY ALL",
    "region_trip_count": """SELECT region, CAST(date_trunc('hour', window_start) AS TIMESTAMP_NTZ) AS dropoff_hour,
        sum(n) AS trip_count FROM counts WHERE region IS NOT NULL GROUP BY ALL""",
    "trending_arrivals": ARRIVALS,
    "trending_alerts": f"""SELECT * FROM (SELECT window_start, window_end,
        lag(trip_count) OVER (ORDER BY window_start) AS previous_count, trip_count FROM ({ARRIVALS})) {RISING}""",
    "region_alerts": f"""SELECT * FROM (SELECT region, window_start, window_end,
        lag(trip_count) OVER (PARTITION BY region ORDER BY window_start) AS previous_count, trip_count
        FROM (SELECT region, window_start, window_end, sum(n) AS trip_count FROM counts
              WHERE region IS NOT NULL GROUP BY ALL)) {RISING}""",
}


def drain(session: SparkSession, data: str, out: str) -> None:
    def publish(counts: DataFrame, _epoch: int) -> None:
        counts.localCheckpoint().createOrReplaceTempView("counts")
        for name, sql in OUTPUTS.items():
            counts.sparkSession.sql(sql).write.mode("overwrite").parquet(f"{out}/{name}")

    schema = ", ".join(f"{name} {TYPES.get(kind, kind)}" for name, kind in COLUMNS.items())
    trips = session.readStream.csv(data, schema, header=True)
    trips.createOrReplaceTempView("trips")
    writer = session.sql(COUNTS).writeStream.outputMode("complete").foreachBatch(publish)
    writer.option("checkpointLocation", f"{out}/checkpoint").trigger(availableNow=True).start().awaitTermination()


def main() -> None:
    with open_session(sys.argv[1], {}) as session:
        serve(lambda request: drain(session, *json.loads(request)), lambda sql: session.sql(sql).collect())


if __name__ == "__main__":
    main()
