"""DuckDB as an open connection. Like streamd, it keeps nothing of the files between queries."""

import os
import sys
import warnings

import duckdb
from tpch_peer import serve


def main() -> None:
    db = duckdb.connect(config={"threads": len(os.sched_getaffinity(0)), "autoinstall_known_extensions": False})
    db.execute("SET enable_progress_bar = false")
    db.execute("SET enable_external_file_cache = false")
    db.execute("SET parquet_metadata_cache = false")
    db.execute("SET temp_directory = ?", [sys.argv[1]])
    # A timed result is fetched as Arrow, so that making Python objects does not count against DuckDB.
    # It advises db.sql, which would bind the query twice; a copy of these few rows costs less.
    warnings.filterwarnings("ignore", "Arrow output on a DB-API result")
    serve(lambda sql: db.execute(sql).to_arrow_table(), lambda sql: db.execute(sql).fetchall())


if __name__ == "__main__":
    main()
