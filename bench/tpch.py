"""The tpch example against DuckDB, on tables from tpchgen-cli.

TPCH_SCALE=0.1, TPCH_QUERIES=5,9,reports and TPCH_FORMATS=parquet narrow a run.
"""

import csv
import os
import shutil
import statistics
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from harness import STREAMD, Cost, cached, execute, fresh, in_turn, require_equal, streamd, table
from tpch_peer import Peer, require_same_rows, started

TABLES = ["region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"]
DATE = "1995-03-15"
REPORTS = "reports"
# The one report that is large and in no order.
UNORDERED = "q3_parts_suppliers"
# The ORDER BY columns of the queries in which rows may tie.
SORT_KEYS = {"q03": [1, 2], "q05": [1], "q10": [2], "q11": [1], "q18": [4, 3]}
MEMORY_LIMIT = "1GB"


def scale(default: str = "1") -> str:
    return os.environ.get("TPCH_SCALE", default)


def chosen(variable: str, choices: list[str]) -> list[str]:
    """Gives the choices that an environment variable lists, or all."""
    names = [f"q{int(name):02}" if name.isdigit() else name for name in os.environ.get(variable, "").split(",") if name]
    return [name for name in choices if name in names or not names] or sys.exit(
        f"{variable} names none of {', '.join(choices)}"
    )


def tables(factor: str, form: str) -> Path:
    tpchgen = Path(sys.executable).with_name("tpchgen-cli")
    return cached(
        f"tpch-{factor}-{form}", lambda to: execute(tpchgen, form, "--scale-factor", factor, "--output-dir", to)[0]
    )


class Example:
    """The example over one folder of tables, with DuckDB's views of the same files."""

    def __init__(self, data: Path, form: str, duck: Peer) -> None:
        self.data = data
        self.duck = duck
        self.folder = fresh("example-tpch")
        streamd("init", "tpch", self.folder)
        self.vars = ["--set", f"input={data}", "--set", f"date={DATE}"]
        self.reports = {
            file.stem: file.read_text().replace("${date}", DATE) for file in sorted(self.folder.glob("sql/*.sql"))
        }
        for name in TABLES:
            duck.time(f"CREATE VIEW {name} AS FROM {self.scan(name, form)}")

    def scan(self, name: str, form: str) -> str:
        if form == "parquet":
            return f"read_parquet('{self.data / name}.parquet')"
        _, described = execute(STREAMD, "sql", "-p", self.folder, *self.vars, "--format", "csv", f"DESCRIBE {name}")
        columns = {row[0]: row[1] for row in csv.reader(described.splitlines()[1:])}
        return f"""read_csv('{self.data / name}.tbl', delim = '|', quote = '', header = false,
            auto_detect = false, columns = {columns})"""

    def file(self, query: str) -> Path:
        return self.folder / "standard" / f"{query}.sql"

    def query(self, query: str, *flags: str | Path) -> Cost:
        return streamd("sql", "-p", self.folder, *self.vars, "-f", self.file(query), *flags)

    def check_query(self, query: str, *flags: str) -> None:
        answer = self.folder / f"{query}.parquet"
        self.query(query, "-o", answer, *flags)
        ours, theirs = self.duck.rows(f"FROM '{answer}'"), self.duck.rows(self.file(query).read_text())
        require_same_rows(query, ours, theirs, SORT_KEYS.get(query, ()))

    def run_reports(self) -> Cost:
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        return streamd("run", self.folder, "--once", *self.vars)

    def peer_outputs(self) -> dict[str, Path]:
        """Gives an empty folder for each of a peer's reports."""
        root = fresh("peer-tpch")
        for name in self.reports:
            (root / name).mkdir(parents=True)
        return {name: root / name for name in self.reports}

    def check_reports(self, outputs: dict[str, Path]) -> None:
        self.run_reports()
        for name, folder in outputs.items():
            ours, theirs = f"'{self.folder}/out/{name}/*.parquet'", f"'{folder}/*.parquet'"
            if name == UNORDERED:
                require_equal(name, ours, theirs)
            else:
                require_same_rows(name, self.duck.rows(f"FROM {ours}"), self.duck.rows(f"FROM {theirs}"))

    def duckdb_reports(self, outputs: dict[str, Path]) -> Cost:
        return self.duck.time(*(f"COPY ({sql}) TO '{outputs[name]}/0.parquet'" for name, sql in self.reports.items()))

    def race(self, query: str, runs: int) -> tuple[float, float]:
        """Checks the answer, and gives streamd's and DuckDB's median seconds."""
        if query == REPORTS:
            outputs = self.peer_outputs()
            self.duckdb_reports(outputs)
            self.check_reports(outputs)
            costs = in_turn({"ours": self.run_reports, "theirs": partial(self.duckdb_reports, outputs)}, runs)
        else:
            self.check_query(query)
            sql = self.file(query).read_text()
            costs = in_turn(
                {"ours": partial(self.query, query, "--format", "csv"), "theirs": partial(self.duck.time, sql)}, runs
            )
        return costs["ours"].seconds, costs["theirs"].seconds


@contextmanager
def example(factor: str, form: str) -> Iterator[Example]:
    data = tables(factor, form)
    with started("tpch_duck.py", fresh("duckdb-spill")) as duck:
        yield Example(data, form, duck)


def speed(runs: int) -> None:
    queries = chosen("TPCH_QUERIES", [*(f"q{n:02}" for n in range(1, 23)), REPORTS])
    for form in chosen("TPCH_FORMATS", ["parquet", "tbl"]):
        with example(scale(), form) as tpch:
            times = {query: tpch.race(query, runs) for query in queries}
        ratios = {query: ours / theirs for query, (ours, theirs) in times.items()}
        rows = [[query, *(f"{seconds:.3f} s" for seconds in times[query]), f"{ratios[query]:.2f}"] for query in queries]
        ratios.pop(REPORTS, None)
        if ratios:
            worst = max(ratios, key=ratios.__getitem__)
            means = [statistics.geometric_mean(times[query][side] for query in ratios) for side in (0, 1)]
            label = f"geometric mean of {len(ratios)} queries"
            rows.append([label, *(f"{mean:.3f} s" for mean in means), f"{means[0] / means[1]:.2f}"])
            rows.append([f"worst: {worst}", *rows[queries.index(worst)][1:]])
        table([f"Scale {scale()}, {form}", "streamd", "DuckDB", "streamd / DuckDB"], rows)
        print()


def spill(runs: int) -> None:
    rows, limit = [], ["--memory-limit", MEMORY_LIMIT]
    with example(scale("10"), "parquet") as tpch:
        for query in chosen("TPCH_QUERIES", ["q09", "q18", "q21"]):
            tpch.check_query(query, *limit)
            costs = [tpch.query(query, "--format", "csv", *limit) for _ in range(runs)]
            seconds, peak = statistics.median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs)
            rows.append([query, f"{seconds:.2f} s", f"{peak:.0f} MB"])
    table([f"Scale {scale('10')}, --memory-limit {MEMORY_LIMIT}", "median time", "highest resident memory"], rows)
