"""An engine that stays open in a child process, and the comparison of answers."""

import itertools
import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from harness import BENCH, Cost

# A double stays a number. Any other value is its exact text.
Row = list[float | str | None]


def serve(run: Callable[[str], object], rows: Callable[[str], Sequence[Sequence[object]]]) -> None:
    """The child's side: answers each line of standard input with a statement's time or its rows."""
    for line in sys.stdin:
        wanted, statement = json.loads(line)
        if wanted == "rows":
            answer = [[v if v is None or isinstance(v, float) else str(v) for v in row] for row in rows(statement)]
            print(json.dumps(answer), flush=True)
        else:
            start = time.perf_counter()
            run(statement)
            print(time.perf_counter() - start, flush=True)


class Peer:
    def __init__(self, requests: IO[str], replies: IO[str]) -> None:
        self.requests = requests
        self.replies = replies

    def ask(self, wanted: str, statement: str) -> str:
        print(json.dumps([wanted, statement]), file=self.requests, flush=True)
        return self.replies.readline() or sys.exit(f"the peer failed at:\n{statement}")

    def time(self, *statements: str) -> Cost:
        """Runs statements to their last row. Memory is not measured."""
        return Cost(sum(float(self.ask("time", statement)) for statement in statements), 0)

    def rows(self, statement: str) -> list[Row]:
        rows: list[Row] = json.loads(self.ask("rows", statement))
        return rows


@contextmanager
def started(script: str, *args: str | Path) -> Iterator[Peer]:
    command = [sys.executable, BENCH / script, *args]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdin and child.stdout
        yield Peer(child.stdin, child.stdout)


def settle_ties(rows: list[Row], keys: Sequence[int]) -> list[Row]:
    """Sorts each run of rows that have the same sort keys."""
    runs = itertools.groupby(rows, lambda row: [row[key] for key in keys])
    return [row for _, run in runs for row in sorted(run, key=str)]


def same_value(ours: float | str | None, theirs: float | str | None) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-9)
    return ours == theirs


def require_same_rows(what: str, ours: list[Row], theirs: list[Row], keys: Sequence[int] = ()) -> None:
    """Ends the benchmark unless the rows agree in order. Rows that tie in `keys` may come in any order."""
    if len(ours) != len(theirs):
        sys.exit(f"{what}: ours has {len(ours)} rows, and the peer's {len(theirs)}")
    if keys:
        ours, theirs = settle_ties(ours, keys), settle_ties(theirs, keys)
    for number, (a, b) in enumerate(zip(ours, theirs, strict=True), 1):
        if len(a) != len(b) or not all(map(same_value, a, b)):
            sys.exit(f"{what}: row {number} of ours is {a}, and of the peer's {b}")
