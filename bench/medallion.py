"""The medallion example against the same SQL and outputs in DuckDB and in Spark.

MEDALLION_ROWS=1000000 sets a smaller size, and MEDALLION_DAYS=30 fewer partitions.
"""

import os
import re
import shutil
from importlib.metadata import version
from pathlib import Path

from harness import Cost, cached, duckdb, fresh, in_turn, install_spark, require_equal, streamd, table
from tpch_peer import started

ROWS = int(os.environ.get("MEDALLION_ROWS", "13000000"))
DAYS = int(os.environ.get("MEDALLION_DAYS", "3650"))

# Each CSV source's columns, as the pipeline declares them.
CSV = {
    "transactions": """id BIGINT, date TIMESTAMP, client_id INTEGER, card_id INTEGER, amount VARCHAR, use_chip VARCHAR,
        merchant_id BIGINT, merchant_city VARCHAR, merchant_state VARCHAR, zip VARCHAR, mcc INTEGER, errors VARCHAR""",
    "cards": """id INTEGER, client_id INTEGER, card_brand VARCHAR, card_type VARCHAR, card_number VARCHAR,
        expires VARCHAR, cvv VARCHAR, has_chip VARCHAR, num_cards_issued INTEGER, credit_limit VARCHAR,
        acct_open_date VARCHAR, year_pin_last_changed INTEGER, card_on_dark_web VARCHAR""",
    "users": """id INTEGER, current_age INTEGER, retirement_age INTEGER, birth_year INTEGER, birth_month INTEGER,
        gender VARCHAR, address VARCHAR, latitude DOUBLE, longitude DOUBLE, per_capita_income VARCHAR,
        yearly_income VARCHAR, total_debt VARCHAR, credit_score INTEGER, num_credit_cards INTEGER""",
}
SOURCES = [*CSV, "mcc_codes", "fraud_labels"]


class Example:
    """The example over generated files, and its queries by the folder that each is written to."""

    def __init__(self) -> None:
        self.data = cached(
            f"medallion-{ROWS}-{DAYS}",
            lambda to: streamd("gen", "medallion", to, "--rows", str(ROWS), "--span", f"{DAYS}d"),
        )
        self.folder = fresh("example-medallion")
        streamd("init", "medallion", self.folder)
        self.queries: dict[str, str] = {}
        for name in SOURCES:
            day = "date" if name == "transactions" else "current_date"
            self.queries[f"bronze/{name}"] = (
                f"SELECT *, year({day}) AS year, month({day}) AS month, day({day}) AS day FROM {name}"
            )
        for layer in ("silver", "gold"):
            for file in sorted(self.folder.glob(f"{layer}/*.sql")):
                self.queries[f"{layer}/{file.stem}"] = file.read_text()

    def silver_views(self) -> list[str]:
        return [f"CREATE OR REPLACE TEMPORARY VIEW silver_{n} AS\n{self.queries[f'silver/{n}']}" for n in SOURCES]

    def run(self) -> Cost:
        emptied(self.folder / "out")
        return streamd("run", self.folder, "--once", "--set", f"input={self.data}")

    def check(self, peer: Path) -> None:
        for name in self.queries:
            require_equal(name, f"'{self.folder}/out/{name}/**/*.parquet'", f"'{peer}/{name}/**/*.parquet'")


def emptied(path: Path) -> None:
    """Also waits for the disk, so that no program pays for what the one before it left unwritten."""
    shutil.rmtree(path, ignore_errors=True)
    os.sync()


def run_duckdb(example: Example, out: Path) -> Cost:
    """Parses each file once, into memory, and may write rows in any order."""
    emptied(out)
    statements = ["SET preserve_insertion_order = false", f"SET temp_directory = '{fresh('duckdb-spill')}'"]
    for name, declared in CSV.items():
        columns = dict(column.split() for column in declared.split(","))
        statements.append(f"""CREATE TABLE {name} AS FROM read_csv('{example.data}/{name}_data.csv',
            header = true, auto_detect = false, columns = {columns})""")
    statements += [
        f"""CREATE TABLE mcc_codes AS SELECT unnest(map_keys(m)) AS mcc, unnest(map_values(m)) AS description
            FROM (SELECT content::JSON::MAP(VARCHAR, VARCHAR) AS m FROM read_text('{example.data}/mcc_codes.json'))""",
        # Reading the labels as a MAP, or unnesting in the same SELECT, takes DuckDB many times as long.
        f"""CREATE TABLE fraud_labels AS SELECT id::BIGINT AS id, label
            FROM (SELECT unnest(ids) AS id, unnest(labels) AS label
                FROM (SELECT json_keys(content, '$.target') AS ids, content ->> '$.target.*' AS labels
                    FROM read_text('{example.data}/train_fraud_labels.json')))""",
        *example.silver_views(),
    ]
    for name, sql in example.queries.items():
        (out / name).mkdir(parents=True)
        if name.startswith("bronze"):
            statements.append(f"COPY ({sql}) TO '{out / name}' (FORMAT parquet, PARTITION_BY (year, month, day))")
        else:
            statements.append(f"COPY ({sql}) TO '{out / name}/0.parquet'")
    return duckdb(*statements)[0]


def spark_statements(example: Example, out: Path) -> list[str]:
    """Caches the two large sources. The labels are cut at commas, since one JSON value would use one core."""
    statements = [
        "SET spark.sql.timestampType = TIMESTAMP_NTZ",
        # Otherwise it lists the partitions again after writing them.
        "SET spark.sql.hive.manageFilesourcePartitions = false",
    ]
    view = "CREATE OR REPLACE TEMPORARY VIEW"
    for name, declared in CSV.items():
        statements.append(f"""{view} {name} ({declared}) USING csv
            OPTIONS (path '{example.data}/{name}_data.csv', header true, timestampNTZFormat 'yyyy-MM-dd HH:mm:ss')""")
    statements += [
        f"{view} codes USING text OPTIONS (path '{example.data}/mcc_codes.json', wholetext true)",
        f"{view} mcc_codes AS SELECT explode(from_json(value, 'MAP<STRING, STRING>')) AS (mcc, description) FROM codes",
        f"{view} members USING text OPTIONS (path '{example.data}/train_fraud_labels.json', lineSep ',')",
        f"""{view} fraud_labels AS SELECT CAST(split_part(value, '"', -4) AS BIGINT) AS id,
            split_part(value, '"', -2) AS label FROM members""",
        "CACHE LAZY TABLE transactions",
        "CACHE LAZY TABLE fraud_labels",
        *example.silver_views(),
    ]
    for name, sql in example.queries.items():
        if name.startswith("bronze"):
            statements += [
                f"CREATE TABLE b USING parquet PARTITIONED BY (year, month, day) LOCATION '{out / name}' AS {sql}",
                "DROP TABLE b",
            ]
        else:
            statements.append(f"INSERT OVERWRITE DIRECTORY '{out / name}' USING parquet\n{sql}")
    return [re.sub(r"\bVARCHAR\b", "STRING", statement) for statement in [*statements, "CLEAR CACHE"]]


def title() -> str:
    return f"{ROWS:,} transactions, {DAYS:,} days"


def speed(runs: int) -> None:
    example, out = Example(), fresh("peer-medallion")
    ours, theirs = in_turn({"streamd": example.run, "DuckDB": lambda: run_duckdb(example, out)}, runs).values()
    example.check(out)
    times, sizes = (ours.seconds, theirs.seconds), (ours.megabytes, theirs.megabytes)
    table(
        [title(), "streamd", "DuckDB", "streamd / DuckDB"],
        [
            ["time", *(f"{seconds:.2f} s" for seconds in times), f"{times[0] / times[1]:.2f}"],
            ["peak memory", *(f"{size:.0f} MB" for size in sizes), f"{sizes[0] / sizes[1]:.2f}"],
        ],
    )
    print("\nAll 15 outputs agree. streamd's time includes syncing them to disk, which DuckDB leaves undone.")


def against_spark(runs: int) -> None:
    install_spark()
    example, out = Example(), fresh("peer-medallion")
    with started("spark.py", fresh("spark")) as spark:

        def run_spark() -> Cost:
            emptied(out)
            return spark.time(*spark_statements(example, out))

        ours, theirs = in_turn({"streamd": example.run, "Spark": run_spark}, runs).values()
    example.check(out)
    table(
        [title(), "streamd", f"PySpark {version('pyspark')}, warm", "Spark / streamd"],
        [["time", f"{ours.seconds:.2f} s", f"{theirs.seconds:.2f} s", f"{theirs.seconds / ours.seconds:.1f}"]],
    )
