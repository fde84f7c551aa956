"""The query API under 50 clients, and under a runaway query, while the medallion example takes in rows.

API_SECONDS=10 shortens each measurement, and API_ROWS=50000 the input.
"""

import asyncio
import json
import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from daemon import wait_for
from harness import STREAMD, duckdb, execute, fresh, streamd, table

SECONDS = int(os.environ.get("API_SECONDS", "60"))
ROWS = int(os.environ.get("API_ROWS", "1000000"))
CLIENTS = 50
# A drop of this many rows comes four times a second.
DROP_ROWS, DROP_EVERY = 250, 0.25
TOTAL = "SELECT sum(total_usd) AS n FROM dm_transactions_par_region"
QUERIES = [
    "SELECT * FROM dm_transactions_par_region",
    "SELECT * FROM dm_fraude_detection ORDER BY transaction_count DESC LIMIT 10",
    "SELECT gender, avg(credit_limit_usd) FROM dm_clients GROUP BY gender",
    "SELECT * FROM dm_cartes WHERE card_brand = 'Visa'",
]
RUNAWAY = "SELECT max(a.user_id + b.user_id + c.user_id) FROM dm_clients a, dm_clients b, dm_clients c"


@dataclass
class Connection:
    """Speaks just enough HTTP, since the clients share the server's cores."""

    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    token: str = ""

    async def post(self, path: str, **fields: str) -> tuple[int, bytes]:
        body = json.dumps(fields)
        headers = f"Host: localhost\r\nAuthorization: Bearer {self.token}\r\nContent-Length: {len(body)}"
        self.writer.write(f"POST {path} HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode())
        head = await self.reader.readuntil(b"\r\n\r\n")
        length = int(head.partition(b"Content-Length: ")[2].partition(b"\r")[0])
        return int(head[9:12]), await self.reader.readexactly(length)

    async def total(self) -> Decimal:
        status, body = await self.post("/query", query=TOTAL)
        if status != 200:
            sys.exit(f"{TOTAL}: {status} {body.decode()}")
        return Decimal(json.loads(body, parse_float=Decimal)["results"][0]["n"])


async def log_in(port: int) -> Connection:
    connection = Connection(*await asyncio.open_connection("127.0.0.1", port))
    _, body = await connection.post("/login", username="bench", password="bench")
    connection.token = json.loads(body)["token"]
    return connection


@dataclass
class Feed:
    """Appends payments of one dollar, and times how long each drop takes to reach a mart's file."""

    folder: Path
    next_id: int = 10**9
    delays: list[float] = field(default_factory=list)

    async def run(self, until: asyncio.Future[list[None]]) -> None:
        [mart] = (self.folder / "out/gold/dm_transactions_par_region").glob("*.parquet")
        self.delays = []
        while not until.done():
            ids = range(self.next_id, self.next_id + DROP_ROWS)
            self.next_id += DROP_ROWS
            before, start = mart.stat().st_mtime_ns, time.perf_counter()
            with (self.folder / "data/transactions_data.csv").open("a") as file:
                file.write("".join(f"{i},2020-01-01 00:00:00,1,1,$1.00,Swipe,1,Oaktown,WI,89139,5411,\n" for i in ids))
            while mart.stat().st_mtime_ns == before:
                if time.perf_counter() - start > 60:
                    sys.exit("ingestion has stopped")
                await asyncio.sleep(0.005)
            self.delays.append(time.perf_counter() - start)
            await asyncio.sleep(DROP_EVERY - self.delays[-1])


def milliseconds(times: list[float], *shares: float) -> list[str]:
    return [f"{1000 * sorted(times)[math.ceil(share * len(times)) - 1]:.0f} ms" for share in shares]


async def load(port: int, feed: Feed) -> list[str]:
    """Each client sends its next query, with the default export, as soon as it has an answer."""
    connections = [await log_in(port) for _ in range(CLIENTS)]
    times: list[float] = []
    errors: list[bytes] = []
    end = time.perf_counter() + SECONDS

    async def client(connection: Connection, number: int) -> None:
        while (start := time.perf_counter()) < end:
            number += 1
            status, body = await connection.post("/query", query=QUERIES[number % len(QUERIES)])
            times.append(time.perf_counter() - start)
            if status != 200 or b'"results":[{' not in body:
                errors.append(body)
        connection.writer.close()

    clients = asyncio.gather(*(client(connection, number) for number, connection in enumerate(connections)))
    await asyncio.gather(clients, feed.run(clients))
    if errors:
        sys.exit(f"{len(errors)} of {len(times)} queries failed, such as with {errors[0].decode()}")
    return [f"{len(times) / SECONDS:,.0f}", *milliseconds(times, 0.5, 0.99, 1), *milliseconds(feed.delays, 0.5, 0.99)]


async def runaway(port: int, feed: Feed) -> str:
    connection, start = await log_in(port), time.perf_counter()

    async def ask() -> None:
        status, body = await connection.post("/query", query=RUNAWAY)
        if status != 422 or b"time limit" not in body:
            sys.exit(f"the cross join was not stopped by its limit: {status} {body.decode()}")

    asking = asyncio.gather(*[ask()])
    await asyncio.gather(asking, feed.run(asking))
    median, worst = milliseconds(feed.delays, 0.5, 1)
    report = f"A cross join was stopped by its time limit after {time.perf_counter() - start:.1f} s. Meanwhile "
    report += f"{len(feed.delays)} drops reached the mart, in {median} at the median and {worst} at worst."
    _, [[expected]] = duckdb(f"""SELECT sum(replace(amount, '$', '')::DECIMAL(18, 2))
        FROM read_csv('{feed.folder}/data/transactions_data.csv', all_varchar = true)""")
    if (total := await connection.total()) != Decimal(expected):
        sys.exit(f"the API gives a total of {total}, and DuckDB finds {expected} in the input")
    connection.writer.close()
    return report


@contextmanager
def listening(command: str, folder: Path, ready: str) -> Iterator[int]:
    log = folder / f"{command}.log"
    arguments: list[str | Path] = [STREAMD, command, folder, "--listen", "127.0.0.1:0"]
    with log.open("w") as stderr, subprocess.Popen(arguments, stderr=stderr) as process:
        try:
            wait_for(f"streamd {command} to start", lambda: ready in log.read_text())
            yield int(re.findall(r":(\d+)/metrics", log.read_text())[0])
        finally:
            process.terminate()


def clients(_runs: int) -> None:
    folder = fresh("example-api")
    streamd("init", "medallion", folder)
    streamd("gen", "medallion", generated := fresh("api-data"), "--rows", str(ROWS), "--span", "30d")
    for file in generated.iterdir():
        file.replace(folder / "data" / file.name)
    streamd("run", folder, "--catch-up")
    execute(STREAMD, "user", "add", "bench", "-p", folder, stdin="bench\n")
    os.sync()
    feed = Feed(folder)
    with listening("run", folder, "following") as port:
        rows = [["The daemon", *asyncio.run(load(port, feed))]]
        with listening("serve", folder, "/metrics") as beside:
            rows.append(["`serve` beside it", *asyncio.run(load(beside, feed))])
        stopped = asyncio.run(runaway(port, feed))
    title = f"{CLIENTS} clients for {SECONDS} s"
    table([title, "Queries a second", "Median", "99th percentile", "Worst", "Drop to mart, median", "99th"], rows)
    print(f"\nNo query failed. {stopped}")
