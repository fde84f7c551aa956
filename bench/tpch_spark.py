"""The tpch example's seven reports against Spark, from Parquet to Parquet."""

import re
from importlib.metadata import version

import tpch
from harness import Cost, fresh, in_turn, install_spark, streamd, table
from tpch_peer import Peer, Row, require_same_rows, started

# For each column: a value in streamd's SQL, and the type and text that Spark must find.
TYPES = {
    "truth": ("true", "boolean", "true"),
    "small": ("(-2147483648)::INTEGER", "int", "-2147483648"),
    "large": ("9223372036854775807", "bigint", "9223372036854775807"),
    "ratio": ("0.1::DOUBLE", "double", "0.1"),
    "cents": ("'-1.50'::DECIMAL(9,2)", "decimal(9,2)", "-1.50"),
    "money": ("'1234567890123.45'::DECIMAL(15,2)", "decimal(15,2)", "1234567890123.45"),
    "huge": (f"'-{'9' * 34}.0001'::DECIMAL(38,4)", "decimal(38,4)", f"-{'9' * 34}.0001"),
    "words": ("'São Paulo'", "string", "São Paulo"),
    "bytes": (r"'\x00a'::BLOB", "binary", "\x00a"),
    "born": ("DATE '1500-03-01'", "date", "1500-03-01"),
    "wall": ("TIMESTAMP '1969-12-31 23:59:59.999999'", "timestamp_ntz", "1969-12-31 23:59:59.999999"),
    "instant": ("TIMESTAMPTZ '2024-03-10 02:30:00+02'", "timestamp", "2024-03-10 00:30:00"),
    "span": ("INTERVAL '1' DAY", "string", "1 day"),
    "absent": ("NULL", "int", None),
}


def check_types(spark: Peer) -> None:
    """Has Spark read a row of values and a row of NULLs in every type that streamd writes."""
    file = fresh("types") / "types.parquet"
    columns = ", ".join(f"CASE WHEN n = 1 THEN {value} END AS {name}" for name, (value, _, _) in TYPES.items())
    streamd("sql", "-o", file, f"SELECT {columns} FROM (VALUES (1), (2)) AS t (n) ORDER BY n")
    found = [row[:2] for row in spark.rows(f"DESCRIBE QUERY SELECT * FROM parquet.`{file}`")]
    require_same_rows("types", [[name, kind] for name, (_, kind, _) in TYPES.items()], found)
    texts = ", ".join(f"CAST({name} AS STRING)" for name in TYPES)
    written: list[Row] = [[text for _, _, text in TYPES.values()], [None for _ in TYPES]]
    require_same_rows("values", written, spark.rows(f"SELECT {texts} FROM parquet.`{file}`"))


def in_spark_dialect(sql: str) -> str:
    """Spark has no strftime, and rounds the mean of decimals to six places."""
    sql = re.sub(r"strftime\((\w+), '%Y-%m'\)", r"date_format(\1, 'yyyy-MM')", sql)
    return re.sub(r"avg\((\w+)\)", r"avg(CAST(\1 AS DOUBLE))", sql)


def speed(runs: int) -> None:
    install_spark()
    with tpch.example(tpch.scale(), "parquet") as example, started("spark.py", fresh("spark")) as spark:
        check_types(spark)
        for name in tpch.TABLES:
            spark.time(f"CREATE TEMPORARY VIEW {name} USING parquet OPTIONS (path '{example.data / name}.parquet')")
        outputs = example.peer_outputs()

        def spark_reports() -> Cost:
            return spark.time(
                *(
                    f"INSERT OVERWRITE DIRECTORY '{outputs[name]}' USING parquet\n{in_spark_dialect(sql)}"
                    for name, sql in example.reports.items()
                )
            )

        # With the round that in_turn leaves out, this gives the JVM two to warm up in.
        spark_reports()
        example.check_reports(outputs)
        ours, theirs = in_turn({"streamd": example.run_reports, "Spark": spark_reports}, runs).values()
    table(
        [f"Scale {tpch.scale()}", "streamd", f"PySpark {version('pyspark')}, warm", "Spark / streamd"],
        [["seven reports", f"{ours.seconds:.3f} s", f"{theirs.seconds:.3f} s", f"{theirs.seconds / ours.seconds:.1f}"]],
    )
    print("\nSpark reads every type that streamd writes, with the same values and column order.")
