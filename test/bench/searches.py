"""A table with its queries and index, and searches of it timed on the server."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

import server
import tables
from datasets import Dataset
from server import Connection, Settings, scalar
from tuning import Knob, Point, Tuner

SEQUENTIAL_SCAN: Settings = {"enable_indexscan": "off", "enable_seqscan": "on"}
OPERATORS = {"l2": "<->", "l1": "<+>", "cosine": "<=>", "ip": "<#>"}


class Judge(Protocol):
    def recall(self, answers: Sequence[Sequence[int]], k: int) -> float: ...


@dataclass
class Table:
    db: Connection
    name: str
    data: Dataset
    column_type: str = "real[]"
    storage: str = "plain"

    @property
    def index(self) -> str:
        return f"{self.name}_index"

    @property
    def queries(self) -> str:
        return f"{self.name}_queries"

    def load(self, rows: int | None = None) -> "Table":
        """Loads so many of the first rows, by default all, and the queries."""
        tables.load(self.db, self.name, self.data.base[:rows], self.column_type, self.storage)
        self.load_queries()
        return self

    def load_queries(self) -> None:
        tables.load(self.db, self.queries, self.data.queries, self.column_type)

    def build(self, using: str = "sketchnn (v)") -> float:
        """Replaces the index, and returns the seconds that it took to build."""
        self.db.execute(f"DROP INDEX IF EXISTS {server.SCHEMA}.{self.index}")
        start = time.perf_counter()
        self.db.execute(f"CREATE INDEX {self.index} ON {self.name} USING {using}")
        return time.perf_counter() - start

    def grow(self, built_on: int, using: str) -> None:
        """Builds the index on so many of the first rows, and then inserts the others."""
        self.load(built_on).build(using)
        tables.append(self.db, self.name, self.data.base[built_on:], self.column_type,
                      np.arange(built_on, len(self.data.base)))
        self.db.execute(f"ANALYZE {self.name} (id)")

    def warm(self) -> None:
        if server.add_extension(self.db, "pg_prewarm"):
            self.db.execute("SELECT pg_prewarm(%s), pg_prewarm(%s)", (self.name, self.index))

    def index_megabytes(self) -> float:
        return float(scalar(self.db, "SELECT pg_relation_size(%s)", self.index) / 1e6)

    def __enter__(self) -> "Table":
        return self

    def __exit__(self, *_: object) -> None:
        if not self.db.closed:
            self.db.execute(f"DROP TABLE IF EXISTS {self.name}, {self.queries}")


@dataclass
class Search:
    """The k nearest rows to each query, among those whose id is a multiple of `every`."""

    table: Table
    judge: Judge
    k: int = 10
    distance: str = "v <-> {}"
    every: int = 1
    settings: Settings = field(default_factory=dict)
    # Slow searches run only the first so many queries.
    most_queries: int | None = None
    checks_plan: bool = True

    @property
    def count(self) -> int:
        return len(self.table.data.queries[:self.most_queries])

    def select(self, query: str) -> str:
        where = f" WHERE id % {self.every} = 0" if self.every > 1 else ""
        return (f"SELECT id FROM {self.table.name}{where} "
                f"ORDER BY {self.distance.format(query)} LIMIT {self.k}")

    def statement(self, descending: bool = False) -> str:
        """All the queries in one statement. Each row has the server's time so far."""
        return (f"SELECT ARRAY({self.select('q.v')}), clock_timestamp() - statement_timestamp() "
                f"FROM (SELECT * FROM {self.table.queries} WHERE id <  {self.count} "
                f"ORDER BY id {'DESC' if descending else ''} OFFSET 0) q")

    def run(self, settings: Settings | None = None) -> tuple[list[list[int]], float]:
        """The ids that answer each query, and the seconds for all."""
        db, settings = self.table.db, {**self.settings, **(settings or {})}
        with server.local_settings(db, settings):
            plan = "\n".join(row[0] for row in db.execute(f"EXPLAIN {self.statement()}"))
            wants_index = settings.get("enable_indexscan") != "off"
            if self.checks_plan and (f"Scan using {self.table.index} " in plan) != wants_index:
                raise SystemExit(f"the plan is not the one to be measured:\n{plan}")
            rows = db.execute(self.statement(), binary=True).fetchall()
        return [row[0] for row in rows], rows[-1][1].total_seconds()

    def measure(self, settings: Settings | None = None) -> tuple[float, float]:
        answers, seconds = self.run(settings)
        return self.judge.recall(answers, self.k), seconds

    def ms(self, settings: Settings | None = None) -> float:
        """The time of a query, in one run."""
        return 1000 * self.run(settings)[1] / self.count

    def point(self, settings: Settings | None = None, quick: bool = False) -> Point:
        """Recall and best time with these settings and no tuning."""
        tuner = Tuner(Knob("", [0], 0), self.count, lambda _: self.measure(settings))
        return tuner.probe(0) if quick else tuner.time(0)

    def tuner(self, knob: Knob) -> Tuner:
        return Tuner(knob, self.count, lambda value: self.measure({knob.name: value}))

    def counters(self, settings: Settings | None = None) -> dict[str, float]:
        """The columns of sketchnn_last_scan(), averaged over the queries."""
        db, scans = self.table.db, []
        with server.local_settings(db, {**self.settings, **(settings or {})}):
            for query in range(self.count):
                db.execute(self.select(f"(SELECT v FROM {self.table.queries} WHERE id = {query})"))
                scans.append(server.record(db, "SELECT * FROM sketchnn_last_scan()"))
        return {name: sum(scan[name] or 0 for scan in scans) / len(scans) for name in scans[0]}

    def pages(self, settings: Settings) -> dict[str, float]:
        """Pages of the index and the table, a query: all used, and those not in shared_buffers."""
        self.run(settings)
        with server.local_settings(self.table.db, {**self.settings, **settings}):
            explain = f"EXPLAIN (ANALYZE, BUFFERS, TIMING off, FORMAT json) {self.statement()}"
            plan: dict[str, Any] = scalar(self.table.db, explain)[0]["Plan"]
        hit, read = plan["Shared Hit Blocks"], plan["Shared Read Blocks"]
        return {"used": (hit + read) / self.count, "read": read / self.count}
