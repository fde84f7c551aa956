"""Spark runs what `streamd hive` prints, and must find the rows that DuckDB finds in the files."""

import re
import shutil
import sys
from pathlib import Path

from harness import BENCH, CACHE, STREAMD, duckdb, execute, fresh, install_spark, streamd, table
from tpch_peer import Peer, started

TYPES = BENCH.parent / "cmd/streamd/testdata/hive"


def declare(spark: Peer, pipeline: Path, database: str, *flags: str) -> None:
    _, script = execute(STREAMD, "hive", pipeline, "--database", database, *flags)
    spark.time(*(statement for statement in re.sub(r"(?m)^--.*", "", script).split(";") if statement.strip()))


def as_text(kind: str, column: str) -> tuple[str, str]:
    """Spells a value alike in Spark and in DuckDB, except for a double, which Python reads."""
    ours, theirs = "`" + column.replace("`", "``") + "`", f'"{column}"'
    if kind == "binary":
        return f"hex({ours})", f"hex({theirs})"
    if kind == "timestamp":
        return f"CAST(unix_micros({ours}) AS STRING)", f"epoch_us({theirs}::TIMESTAMPTZ)::VARCHAR"
    return f"CAST({ours} AS STRING)", f"{theirs}::VARCHAR"


def compare(spark: Peer, name: str, files: str) -> int:
    """Gives the number of rows, which must be the same in a table and in what DuckDB reads."""
    columns = [(str(row[1]), str(row[0])) for row in spark.rows(f"DESCRIBE QUERY SELECT * FROM {name}")]
    in_spark, in_duckdb = zip(*(as_text(*column) for column in columns), strict=True)
    ours = spark.rows(f"SELECT {', '.join(in_spark)} FROM {name}")
    _, theirs = duckdb("SET TimeZone = 'UTC'", f"SELECT {', '.join(in_duckdb)} FROM {files}")

    def settled(row: list[str]) -> str:
        values = zip(columns, row, strict=True)
        return repr([float(v) if kind == "double" and v != "None" else v for (kind, _), v in values])

    got, want = (sorted(settled([str(v) for v in row]) for row in rows) for rows in (ours, theirs))
    if got != want or not want:
        sys.exit(f"{name}: Spark has {len(got)} rows, DuckDB {len(want)}; see {sorted(set(got) ^ set(want))[:4]}")
    return len(want)


def parquet(folder: Path) -> str:
    return "read_parquet('" + str(folder).replace("'", "''") + "/**/*.parquet')"


def check_example(spark: Peer, example: str) -> list[str]:
    folder = fresh("hive", example)
    streamd("init", example, folder)
    streamd("run", folder, "--once")
    declare(spark, folder, example)
    outputs = [work.parent for work in sorted(folder.glob("out/**/.streamd-sink"))]
    rows = 0
    for output in outputs:
        name = "_".join(output.relative_to(folder / "out").parts).removeprefix("gold_")
        files = f"read_csv('{output}/*.csv', all_varchar = true)" if any(output.glob("*.csv")) else parquet(output)
        rows += compare(spark, f"{example}.{name}", files)
    return [example, str(len(outputs)), f"{rows:,}"]


def check_pruning(spark: Peer, name: str, condition: str, folder: Path, kept: str) -> None:
    """Spoils every file outside one partition, so that only a query which reads no other can succeed."""
    query = f"SELECT * FROM {name} WHERE {condition}"
    before = spark.rows(query)
    others = [file for file in folder.glob("**/part-*") if not file.is_relative_to(folder / kept)]
    for file in others:
        file.unlink()
        file.with_name("part-spoilt.gz").write_text("neither Parquet nor gzip")
    spark.rows(f"REFRESH TABLE {name}")
    if not others or not before or spark.rows(query) != before:
        sys.exit(f"{name}: the rows of {kept} depend on the other partitions")


def check_types(spark: Peer) -> list[str]:
    """Declares a copy, at an awkward path, of every type in every format."""
    folder, copy = fresh("hive", "types"), fresh("hive", "it's a copy; 100% $x")
    shutil.copytree(TYPES, folder)
    streamd("run", folder, "--once")
    shutil.copytree(folder / "out", copy)
    declare(spark, folder, "types")
    declare(spark, folder, "types", "--replace", "--location-prefix", f"file://{copy}")
    declare(spark, folder, "types")
    (folder / "out").rename(folder / "moved")
    files = parquet(folder / "moved/as_parquet")
    # Text formats keep a BLOB's escapes, and their views rename what Parquet's table leaves out.
    in_text = f"(SELECT *, \"a,b\" AS c_a_b, 'insert' AS _op FROM {files})"
    rows = sum(compare(spark, f"types.{name}", in_text) for name in ("as_parquet", "as_csv", "as_json"))
    rows += compare(spark, "types.by_keys", parquet(folder / "moved/by_keys"))
    check_pruning(spark, "types.as_csv", "n = 1", copy / "as_csv", "n=1")
    return ["every type", "4", f"{rows:,}"]


def check(_runs: int) -> None:
    install_spark()
    with started("hive_spark.py", fresh("hive", "spark")) as spark:
        results = [check_types(spark), check_example(spark, "bikes"), check_example(spark, "medallion")]
        bronze = CACHE / "work/hive/medallion/out/bronze/transactions"
        day = min(bronze.glob("year=*/month=*/day=*")).relative_to(bronze)
        check_pruning(spark, "medallion.bronze_transactions", " AND ".join(day.parts), bronze, str(day))
    table(["Pipeline", "Tables", "Rows, equal to DuckDB's"], results)
    print("\nHive's parser takes every statement. Spark reads no partition that a filter rules out.")
