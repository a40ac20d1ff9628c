"""An index that grows from empty, has its rows replaced, or has two writers, beside a fresh one."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

import datasets
import output
import server
import tables
from datasets import Dataset
from searches import OPERATORS, Search, Table
from server import Connection
from truth import Truth, rough_order
from tuning import Point
from turns import least_times

CLUSTERS = 20
ROUNDS = 10
SMALL_ROWS = 40_000
HEADER = ["index", "recall@10 by default", "time, over fresh", "size, over fresh"]


def index_for(data: Dataset) -> str:
    return f"sketchnn (v real_{data.metric}_ops)"


class Baseline:
    """A fresh index, for comparing others on the same rows with."""

    def __init__(self, table: Table) -> None:
        metric = table.data.metric
        table.load().build(index_for(table.data))
        self.search = Search(table, Truth(table.data, metric=metric),
                             distance=f"v {OPERATORS[metric]} {{}}")
        self.point, self.megabytes = self.search.point(), table.index_megabytes()

    def row(self) -> list[object]:
        return [f"fresh, {output.number(self.megabytes)} MB", self.point, None, None]

    def compare(self, title: str, table: Table) -> list[object]:
        search = replace(self.search, table=table)
        ms = least_times({"fresh": self.search.ms, "other": search.ms})
        return [title, Point(0, search.measure()[0], ms["other"]),
                f"{ms['other'] / ms['fresh']:.2f}x",
                f"{table.index_megabytes() / self.megabytes:.2f}x"]


def classes(data: Dataset) -> np.ndarray:
    """The set's own labels, or else the nearest of a few random rows."""
    if data.name == "fashion":
        return datasets.fashion_labels()[:len(data.base)]
    centres = np.random.default_rng(1).choice(data.base, CLUSTERS, replace=False)
    order = rough_order(centres.astype(np.float32), np.asarray(data.base, np.float32), "l2")
    return np.asarray(order.argmin(axis=1))


def grow_from_empty(db: Connection, data: Dataset) -> Iterator[list[object]]:
    with Table(db, "grown", data) as table, Table(db, "items", data) as other:
        fresh = Baseline(other)
        yield fresh.row()
        for order, ids in (("shuffled", np.random.default_rng(1).permutation(len(data.base))),
                           ("sorted by class", np.argsort(classes(data), kind="stable"))):
            table.load(rows=0).build(index_for(data))
            rows, start = data.base[ids], time.perf_counter()
            tables.append(db, table.name, rows, ids=ids)
            rate = len(ids) / (time.perf_counter() - start)
            db.execute(f"ANALYZE {table.name} (id)")
            yield fresh.compare(f"filled by COPY, {order}, {rate:,.0f} rows a second", table)
            db.execute(f"VACUUM {table.name}")
            yield fresh.compare("the same after VACUUM", table)


def replace_halves(db: Connection, data: Dataset) -> Iterator[list[object]]:
    """Each round deletes a random half, vacuums, and inserts as many rows that were not there."""
    count, generator = min(SMALL_ROWS, len(data.base) // 2), np.random.default_rng(1)
    present, absent = np.array(data.base[:count]), np.array(data.base[count:2 * count])
    data = replace(data, base=present)
    with Table(db, "replaced", data) as table, Table(db, "items", data) as other:
        table.load().build(index_for(data))
        for _ in range(ROUNDS):
            ids = generator.permutation(count)[:count // 2]
            db.execute(f"DELETE FROM {table.name} WHERE id IN (SELECT unnest(%s::int[]))",
                       [ids.tolist()])
            db.execute(f"VACUUM {table.name}")
            present[ids], absent[ids] = absent[ids], present[ids]
            tables.append(db, table.name, present[ids], ids=ids)
        fresh = Baseline(other)
        yield fresh.row()
        yield fresh.compare(f"{count:,} rows, half of them replaced {ROUNDS} times", table)


def insert_rate(db: Connection, data: Dataset, writers: int) -> float:
    """Rows a second, while the table doubles."""
    count = min(SMALL_ROWS, len(data.base) // 2)

    def write(writer: int) -> None:
        with server.connect() as own:
            own.execute(f"INSERT INTO items SELECT * FROM new_rows WHERE id % {writers} = {writer}")

    with Table(db, "items", data) as table, \
            Table(db, "new_rows", replace(data, base=data.base[count:])) as source, \
            ThreadPoolExecutor(writers) as pool:
        source.load(count)
        table.load(count).build(index_for(data))
        start = time.perf_counter()
        list(pool.map(write, range(writers)))
        return count / (time.perf_counter() - start)


def main() -> None:
    sections = ["empty", "replace", "writers"]
    parser = datasets.argument_parser(__doc__, ["manuals", "fashion", "sift"], queries=300)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            output.heading(f"Growth: {data.name}", (
                f"{len(data.base):,} rows. {server.describe(db)}. The targets are recall 0.94, "
                "at most 1.5x the time when grown, and under 1.5x the size after replacing."))
            if "empty" in options.sections:
                output.table(HEADER, grow_from_empty(db, data))
            if "replace" in options.sections:
                output.table(HEADER, replace_halves(db, data))
            if "writers" in options.sections:
                one, two = (insert_rate(db, data, writers) for writers in (1, 2))
                output.table(["inserts a second, one writer", "two writers", "ratio"],
                             [[one, two, f"{two / one:.2f}x"]])


if __name__ == "__main__":
    main()
