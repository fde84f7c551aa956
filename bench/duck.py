"""Runs a JSON list of statements from standard input in DuckDB, and reports their time."""

import json
import os
import sys
import time

import duckdb


def main() -> None:
    statements: list[str] = json.load(sys.stdin)
    db = duckdb.connect(config={"threads": len(os.sched_getaffinity(0)), "autoinstall_known_extensions": False})
    db.execute("SET enable_progress_bar = false")
    start = time.perf_counter()
    for statement in statements:
        rows = db.execute(statement).fetchall()
    seconds = time.perf_counter() - start
    json.dump({"seconds": seconds, "rows": [[str(value) for value in row] for row in rows]}, sys.stdout)


if __name__ == "__main__":
    main()
