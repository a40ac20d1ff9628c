"""An index whose rows come and go, with ordinary VACUUM and no REINDEX, beside a fresh one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import datasets
import output
import server
import tables
from datasets import Dataset
from edit_truth import EditTruth
from searches import OPERATORS, Search, Table
from server import Connection
from truth import Truth, distances
from turns import least_times

ROUNDS = 10
# The rows of a table that is changed many times over.
SMALL_ROWS = 40_000
# A window moves, and an UPDATE proceeds, by this share of the rows between two VACUUMs.
STEP = 0.1
DEAD_ROWS, COPIES = 5000, 100_000
HEADER = ["history", "recall@10", "when fresh", "time, over fresh", "pages read, over fresh",
          "size, over fresh at its largest"]

Row = list[object]


class History:
    """A table with an index, and the rows that it has now, by id."""

    def __init__(self, db: Connection, data: Dataset, built_on: int) -> None:
        self.db, self.data, self.rows = db, data, np.array(data.base)
        self.text = data.base.ndim == 1
        self.using = "sketchnn (v)" if self.text else f"sketchnn (v real_{data.metric}_ops)"
        self.table = self.table_of("changed", data).load(built_on)
        self.table.build(self.using)
        # The most versions of rows that the table has held.
        self.largest = len(self.rows)

    def table_of(self, name: str, data: Dataset) -> Table:
        return Table(self.db, name, data, "text" if self.text else "real[]")

    def vacuum(self) -> None:
        self.db.execute(f"VACUUM {self.table.name}")

    def insert(self, ids: np.ndarray) -> None:
        tables.append(self.db, self.table.name, self.rows[ids], self.table.column_type, ids)

    def replace(self, ids: np.ndarray, rows: np.ndarray) -> None:
        self.db.execute(f"DELETE FROM {self.table.name} WHERE id IN (SELECT unnest(%s::int[]))",
                        [ids.tolist()])
        self.vacuum()
        self.rows[ids] = rows
        self.insert(ids)

    def search(self, table: Table) -> Search:
        table.warm()
        if self.text:
            return Search(table, EditTruth.of(table.data), distance="v <~~> {}")
        return Search(table, Truth(table.data, 10, self.data.metric),
                      distance=f"v {OPERATORS[self.data.metric]} {{}}")

    def judge(self, title: str, own_rows: np.ndarray | None = None) -> Row:
        """The table has the same rows as the fresh one, unless others are given."""
        data = replace(self.data, base=self.rows)
        own = data if own_rows is None else replace(data, base=own_rows)
        self.db.execute(f"ANALYZE {self.table.name} (id)")
        with self.table_of("fresh", data) as fresh:
            changed = replace(self.table, data=own)
            fresh.load().build(self.using)
            changed.load_queries()
            searches = [self.search(changed), self.search(fresh)]
            searches[0].run()
            ms = least_times({at: search.ms for at, search in enumerate(searches)})
            pages = [search.pages({})["used"] for search in searches]
            allowed = fresh.index_megabytes() * self.largest / len(self.rows)
            return [title, *(f"{search.measure()[0]:.3f}" for search in searches),
                    *(f"{ratio:.2f}x" for ratio in (ms[0] / ms[1], pages[0] / pages[1],
                                                    changed.index_megabytes() / allowed))]


def from_empty(db: Connection, data: Dataset) -> Iterator[Row]:
    count = len(data.base)
    orders = {"shuffled": np.random.default_rng(1).permutation(count),
              "in order": np.argsort(data.base) if data.base.ndim == 1 else np.arange(count)}
    for order, ids in orders.items():
        history = History(db, data, 0)
        history.insert(ids)
        history.vacuum()
        yield history.judge(f"filled from empty, {order}")


def ascending(db: Connection, data: Dataset) -> Iterator[Row]:
    """Each row lies beyond all that came before it, along one direction."""
    spread = float(np.asarray(data.base[:SMALL_ROWS], np.float32).std(axis=0).mean())
    base, queries = (rows + np.linspace(0, 100 * spread, len(rows), dtype=np.float32)[:, None]
                     for rows in (data.base, data.queries))
    history = History(db, replace(data, base=base, queries=queries, metric="l2"), 0)
    history.insert(np.arange(len(base)))
    history.vacuum()
    yield history.judge("ascending inserts")


def window(db: Connection, data: Dataset) -> Iterator[Row]:
    count = min(SMALL_ROWS, len(data.base) // 2)
    history, step = History(db, data.head(count), count), int(STEP * count)
    for start in range(count, len(data.base) - step + 1, step):
        history.replace(np.arange(start, start + step) % count, data.base[start:start + step])
    yield history.judge(f"a window of {count:,} rows has slid over all")


def halves(db: Connection, data: Dataset) -> Iterator[Row]:
    """Each round deletes a random half, and inserts as many rows that were not there."""
    count, generator = min(SMALL_ROWS, len(data.base) // 2), np.random.default_rng(1)
    history, absent = History(db, data.head(count), count), np.array(data.base[count:2 * count])
    for _ in range(ROUNDS):
        ids = generator.permutation(count)[:count // 2]
        coming, absent[ids] = absent[ids], history.rows[ids]
        history.replace(ids, coming)
    yield history.judge(f"half of {count:,} rows replaced {ROUNDS} times")


def other_model(db: Connection, data: Dataset) -> Iterator[Row]:
    """Only manuals has its first rows by a second model."""
    for other in datasets.load_available(["manuals-e5"] if data.name == "manuals" else []):
        other, count = other.head(len(data.base), len(data.queries)), len(other.base)
        for title, step in (("in ten UPDATEs", int(STEP * count)), ("in one UPDATE", count)):
            history = History(db, data.head(count), count)
            with history.table_of("other", other) as source:
                source.load()
                for start in range(0, count, step):
                    db.execute("UPDATE changed SET v = other.v FROM other WHERE changed.id = "
                               f"other.id AND other.id BETWEEN {start} AND {start + step - 1}")
                    history.vacuum()
            history.data, history.rows, history.largest = other, other.base, count + step
            yield history.judge(f"changed to {other.name} {title}")


def thinned(db: Connection, data: Dataset) -> Iterator[Row]:
    count = len(data.base)
    shuffled = data.base[np.random.default_rng(1).permutation(count)]
    for title, rows in (("at random", shuffled), ("all but the first", data.base)):
        history = History(db, replace(data, base=rows), count)
        db.execute(f"DELETE FROM changed WHERE id >= {count // 10}")
        history.vacuum()
        history.rows = history.rows[:count // 10]
        yield history.judge(f"90% deleted, {title}")


def line(db: Connection, data: Dataset) -> Iterator[Row]:
    base, queries = (np.stack([at, at / 2, np.sin(at), np.cos(at)], axis=1).astype(np.float32)
                     for at in (np.arange(len(data.base)),
                                np.linspace(0, len(data.base), len(data.queries))))
    history = History(db, Dataset("line", base, queries), 0)
    history.insert(np.arange(len(base)))
    history.vacuum()
    yield history.judge("`ARRAY[i, i / 2.0, sin(i), cos(i)]`, in order")


def dead_rows(db: Connection, data: Dataset) -> Iterator[Row]:
    """With no VACUUM. All queries but those of the last two lie where the rows have died."""
    data = data.head(SMALL_ROWS)
    count, here = len(data.base), data.base[:1].astype(np.float32)
    near_first = np.argsort(distances(data.base, here[0], data.metric))
    asked = replace(data, queries=here + (data.base[near_first[:100]] - here) / 2)
    history = History(db, asked, count)
    db.execute("ALTER TABLE changed ADD views int DEFAULT 0")
    db.execute("CREATE INDEX ON changed (id, views)")
    db.execute(f"""DO $$ BEGIN FOR i IN 1 .. {DEAD_ROWS} LOOP
        UPDATE changed SET views = views + 1 WHERE id = 0; COMMIT; END LOOP; END $$""")
    yield history.judge(f"a row updated {DEAD_ROWS:,} times")

    history = History(db, asked, count)
    with db.transaction(force_rollback=True):
        history.insert(np.zeros(DEAD_ROWS, np.int64))
    yield history.judge(f"{DEAD_ROWS:,} copies of it rolled back")

    shuffled = np.random.default_rng(1).permutation(count)
    for title, order, queries, left in (
            (f"the {DEAD_ROWS:,} nearest rows deleted", near_first[::-1], asked, count - DEAD_ROWS),
            ("half deleted at random", shuffled, data, count // 2),
            ("90% deleted at random", shuffled, data, count // 10)):
        history = History(db, replace(queries, base=data.base[order]), count)
        db.execute(f"DELETE FROM changed WHERE id >= {left}")
        history.rows = history.rows[:left]
        yield history.judge(f"{title}, no VACUUM")


def rescaled(db: Connection, data: Dataset) -> Iterator[Row]:
    """The rows have an offset, as pixels do."""
    data = data.head(SMALL_ROWS)
    offset = 3 * np.abs(data.base[0], dtype=np.float32)
    for metric, factor in product(("l2", "ip"), (np.float32(1e-3), np.float32(1e3))):
        base, queries = (rows + offset * (metric == "l2") for rows in (data.base, data.queries))
        history = History(db, Dataset(data.name, base, factor * queries, metric), len(base))
        db.execute("UPDATE changed SET v = ARRAY(SELECT x * %s::real FROM unnest(v) x)",
                   [float(factor)])
        history.rows, history.largest = factor * base, 2 * len(base)
        yield history.judge(f"{metric}, all values times {factor:g}, no VACUUM")
        history.vacuum()
        yield history.judge(f"{metric}, all values times {factor:g}")


def copies(db: Connection, data: Dataset) -> Iterator[Row]:
    """The fresh index has ten of the copies."""
    data = data.head(SMALL_ROWS)
    count, placeholder = len(data.base), data.base.mean(axis=0, keepdims=True, dtype=np.float32)
    base = np.vstack([data.base, np.repeat(placeholder, COPIES, axis=0)])
    for title, queries in (("near", placeholder + data.queries / 100), ("far from", data.queries)):
        history = History(db, replace(data, base=base, queries=queries), len(base))
        history.rows = history.rows[:count + 10]
        yield history.judge(f"{COPIES:,} copies of the mean, and queries {title} them", base)


SECTIONS: dict[str, Callable[[Connection, Dataset], Iterator[Row]]] = {
    "empty": from_empty, "ascending": ascending, "window": window, "halves": halves,
    "model": other_model, "thinned": thinned, "line": line, "dead": dead_rows,
    "scale": rescaled, "copies": copies}
FOR_VECTORS = ["ascending", "line", "dead", "scale", "copies"]


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["manuals", "dutch"], queries=300)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            output.heading(f"Upkeep: {data.name}", (
                f"{len(data.base):,} rows, default settings. {server.describe(db)}."))
            output.table(HEADER, (row for name in options.sections
                                  if data.base.ndim == 2 or name not in FOR_VECTORS
                                  for row in SECTIONS[name](db, data)))


if __name__ == "__main__":
    main()
