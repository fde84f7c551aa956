"""A join and aggregate over MySQL tables: catching up on a backlog, and the time from commit to sink.

Each suite starts its own MariaDB, which shares the cores with everything else. The environment
variables STREAMD_BENCH_CHANGES, STREAMD_BENCH_RATE and STREAMD_BENCH_SECONDS set the sizes.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from daemon import running, wait_for
from harness import BENCH, CACHE, Cost, duckdb, execute, fresh, in_turn, streamd, table

CHANGES = int(os.environ.get("STREAMD_BENCH_CHANGES", "2000000"))
RATE = int(os.environ.get("STREAMD_BENCH_RATE", "1000"))
SECONDS = int(os.environ.get("STREAMD_BENCH_SECONDS", "60"))
# The tables' sizes before the changes.
ORDERS, CUSTOMERS = CHANGES // 4, CHANGES // 40
HELPER = CACHE / "binlog"

SHOP = f"""
CREATE USER bench@'127.0.0.1' IDENTIFIED BY 'bench';
GRANT ALL ON *.* TO bench@'127.0.0.1';
CREATE DATABASE marts;
CREATE DATABASE shop;
USE shop;
CREATE TABLE customers (id INT PRIMARY KEY, name VARCHAR(40) NOT NULL, segment VARCHAR(20) NOT NULL);
CREATE TABLE orders (
    id BIGINT PRIMARY KEY, customer_id INT NOT NULL, store_id SMALLINT NOT NULL,
    status ENUM('placed', 'paid', 'shipped', 'returned') NOT NULL, quantity INT NOT NULL,
    amount DECIMAL(12,2) NOT NULL, note VARCHAR(100), created_at DATETIME NOT NULL);
INSERT INTO customers
SELECT seq, concat('customer ', seq), elt(1 + seq % 5, 'home', 'office', 'school', 'trade', 'public')
FROM seq_1_to_{CUSTOMERS};
INSERT INTO orders
SELECT seq, 1 + crc32(seq) % {CUSTOMERS}, seq % 8, 1 + seq DIV 8 % 4, 1 + seq % 9, crc32(-seq) % 50000 / 100,
       concat('leave it at door ', seq % 1000), '2025-01-01' + INTERVAL seq SECOND
FROM seq_1_to_{ORDERS};
"""
REVENUE = (
    "SELECT store_id, segment, status, count(*) AS orders, sum(quantity) AS items, sum(amount) AS revenue "
    "FROM orders JOIN customers ON customer_id = customers.id GROUP BY store_id, segment, status"
)


@dataclass(frozen=True)
class Server:
    socket: Path
    port: int

    def client(self) -> list[str]:
        return ["mariadb", "--no-defaults", f"--socket={self.socket}", "--user=root", "--batch", "--skip-column-names"]

    def answers(self) -> bool:
        return subprocess.run([*self.client(), "--execute=DO 0"], capture_output=True, check=False).returncode == 0

    def sql(self, statements: str) -> list[list[str]]:
        return [line.split("\t") for line in execute(*self.client(), stdin=statements)[1].splitlines()]

    def url(self, database: str) -> str:
        return f"mysql://bench:bench@127.0.0.1:{self.port}/{database}"

    def helper(self, command: str, *args: str | int) -> tuple[Cost, dict[str, float]]:
        cost, out = execute(HELPER, command, *map(str, (self.port, *args)))
        return cost, json.loads(out)


def program(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or sys.exit(f"this suite needs {name}; install MariaDB's server")


@contextmanager
def shop(*flags: str) -> Iterator[Server]:
    """Runs a new MariaDB on loopback, with the tables filled."""
    execute("go", "build", "-C", BENCH / "binlog", "-o", HELPER.resolve(), ".")
    data = fresh("mariadb").resolve()
    common = ["--no-defaults", f"--datadir={data}", "--skip-name-resolve", *["--user=root"] * (os.geteuid() == 0)]
    execute(program("mariadb-install-db"), *common, "--skip-test-db", "--auth-root-authentication-method=normal")
    # A socket's path must be short, and the cache's may not be.
    with tempfile.TemporaryDirectory() as private:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            server = Server(Path(private) / "socket", probe.getsockname()[1])
        command = [
            program("mariadbd"), *common, "--bind-address=127.0.0.1", f"--port={server.port}",
            f"--socket={server.socket}", f"--log-error={data}/log", "--server-id=1", "--log-bin=binlog",
            "--binlog-format=ROW", "--character-set-server=utf8mb4", "--innodb-buffer-pool-size=512M",
            "--innodb-log-file-size=512M", *flags,
        ]  # fmt: skip
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                wait_for(f"MariaDB, whose log is {data}/log", server.answers)
                server.sql(SHOP)
                yield server
            finally:
                process.kill()
    shutil.rmtree(data)


def caught_up(server: Server, sink: dict[str, str | list[str]]) -> Path:
    """Gives the folder of a pipeline that has taken its snapshot."""
    folder = fresh("mysql", "snapshot")
    folder.mkdir()
    pipeline = {
        "name": "shop",
        "checkpoint_interval": "100ms",
        "sources": {name: {"type": "mysql", "url": server.url("shop")} for name in ("customers", "orders")},
        "queries": {"revenue": REVENUE},
        "sinks": {"revenue": sink},
    }
    (folder / "pipeline.yaml").write_text(json.dumps(pipeline, indent=2))
    streamd("run", folder, "--catch-up")
    return folder


def require_same(ours: list[list[str]], theirs: list[list[str]]) -> None:
    if not theirs or sorted(ours) != sorted(theirs):
        sys.exit(f"streamd's {len(ours)} rows differ from the server's {len(theirs)}")


def catch_up(runs: int) -> None:
    with shop("--innodb-flush-log-at-trx-commit=2") as server:
        snapshot = caught_up(server, {"path": "out"})
        [[file, position, *_]] = server.sql("SHOW MASTER STATUS")
        _, mix = server.helper("change", ORDERS, CUSTOMERS, CHANGES)
        answer = server.sql(f"USE shop; {REVENUE}")
        # Or the server would write its pages out during the timed runs.
        server.sql("FLUSH LOCAL TABLES shop.orders FOR EXPORT")

        def ours() -> Cost:
            folder = shutil.copytree(snapshot, fresh("mysql", "copy"))
            os.sync()
            cost = streamd("run", folder, "--catch-up")
            require_same(duckdb(f"FROM '{folder}/out/*.parquet'")[1], answer)
            return cost

        def peer() -> Cost:
            return server.helper("decode", file, position, CHANGES)[0]

        costs = in_turn({"go-mysql, decoding only": peer, "streamd": ours}, runs)
    each = ", ".join(f"{count:.0f} {kind}" for kind, count in mix.items())
    print(f"{CHANGES:,} changes to {ORDERS:,} orders of {CUSTOMERS:,} customers. A transaction has {each}.\n")
    decoding = next(iter(costs.values())).seconds
    table(
        ["Program", "Time", "Changes a second", "Of go-mysql's rate", "Memory"],
        [
            [name, f"{c.seconds:.2f} s", f"{CHANGES / c.seconds:,.0f}", f"{decoding / c.seconds:.2f}",
             f"{c.megabytes:.0f} MB"]
            for name, c in costs.items()
        ],
    )  # fmt: skip


def latency(_runs: int) -> None:
    """One run has enough transactions for its percentiles. Each inserts an order and updates another."""
    with shop() as server:
        sink: dict[str, str | list[str]] = {
            "type": "mysql",
            "url": server.url("marts"),
            "key": ["store_id", "segment", "status"],
        }
        folder = caught_up(server, sink)
        os.sync()
        with running(folder):
            _, seen = server.helper("latency", ORDERS, CUSTOMERS, RATE, SECONDS)
        require_same(server.sql("SELECT * FROM marts.revenue"), server.sql(f"USE shop; {REVENUE}"))
    waits = (f"{1000 * seen[name]:.0f} ms" for name in ("median", "p99", "worst"))
    table(
        ["Transactions", "A second", "Median, commit to sink", "99th percentile", "Worst"],
        [[f"{seen['transactions']:,.0f}", f"{seen['rate']:,.0f}", *waits]],
    )
