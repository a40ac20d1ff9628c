"""What single inserts into a growing index cost: their rate, the slowest of them, and their WAL."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

import datasets
import output
import server
from contenders import contender
from datasets import Dataset
from searches import Table
from server import Connection, scalar

INSERTS = 100_000
# HNSW is slow, and its cost is steady: it takes only the last so many.
PEER_INSERTS = 2000
SLOW_MS = 20
RUNS = 2
HEADER = ["index", "inserts a second", "WAL a row, bytes", "99.9% take at most, ms", "slowest, ms",
          f"over {SLOW_MS} ms"]

TIMED_INSERTS = """
CREATE OR REPLACE FUNCTION pg_temp.timed_inserts(first int) RETURNS SETOF float8
LANGUAGE plpgsql AS $$
DECLARE
    item record;
    start timestamptz;
BEGIN
    FOR item IN SELECT * FROM new_rows WHERE id >= first LOOP
        start := clock_timestamp();
        INSERT INTO items VALUES (item.id, item.v);
        RETURN NEXT 1000 * extract(epoch FROM clock_timestamp() - start);
    END LOOP;
END $$"""


def one_by_one(db: Connection, data: Dataset, column_type: str, using: str | None,
               first: int = 0) -> tuple[np.ndarray, float]:
    """The time of each insert from the first on, in ms, and the bytes of WAL for a row."""
    with Table(db, "items", data, column_type) as table, \
            Table(db, "new_rows", data, column_type) as source:
        source.load()
        table.load(first)
        if using:
            table.build(using)
        db.execute(TIMED_INSERTS)
        before = scalar(db, "SELECT pg_current_wal_insert_lsn()")
        timed = db.execute("SELECT pg_temp.timed_inserts(%s)", [first]).fetchall()
        ms: np.ndarray = np.array(timed)[:, 0]
        wal = scalar(db, "SELECT pg_current_wal_insert_lsn() - %s::pg_lsn", before)
    return ms, float(wal) / len(ms)


def repeated(db: Connection, data: Dataset, column_type: str,
             using: str | None) -> tuple[np.ndarray, float]:
    """An insert does the same work in every run, while the machine's stalls fall elsewhere."""
    runs = [one_by_one(db, data, column_type, using) for _ in range(RUNS)]
    return np.min([ms for ms, _ in runs], axis=0), runs[0][1]


def described(title: str, ms: np.ndarray, wal: float) -> list[object]:
    return [title, 1000 / ms.mean(), wal, np.quantile(ms, 0.999), ms.max(),
            int((ms > SLOW_MS).sum())]


def rate_of_writers(db: Connection, data: Dataset, column_type: str, using: str,
                    writers: int) -> float:
    """Rows a second, while the table doubles."""
    count = len(data.base) // 2

    def write(writer: int) -> None:
        with server.connect() as own:
            own.execute(f"INSERT INTO items SELECT * FROM new_rows WHERE id % {writers} = {writer}")

    with Table(db, "items", data, column_type) as table, \
            Table(db, "new_rows", replace(data, base=data.base[count:]), column_type) as source, \
            ThreadPoolExecutor(writers) as pool:
        source.load(count)
        table.load(count).build(using)
        start = time.perf_counter()
        list(pool.map(write, range(writers)))
        return count / (time.perf_counter() - start)


def main() -> None:
    sections = ["single", "hnsw", "writers"]
    parser = datasets.argument_parser(__doc__, ["manuals", "dutch"], queries=1)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            data, text = data.head(INSERTS), data.base.ndim == 1
            column_type = "text" if text else "real[]"
            using = "sketchnn (v)" if text else contender("sketchnn", data).using
            output.heading(f"Inserts: {data.name}", (
                f"{len(data.base):,} rows, one statement each, into an empty table. Times and WAL "
                f"include the table's. But for HNSW, an insert's time is the least of {RUNS} runs. "
                f"{server.describe(db)}."))
            rows = [described(title, *repeated(db, data, column_type, index))
                    for title, index in (("none", None), ("sketchnn", using))
                    if "single" in options.sections]
            if "hnsw" in options.sections and not text and server.add_extension(db, "vector"):
                rows.append(described(f"HNSW, the last {PEER_INSERTS:,}", *one_by_one(
                    db, data, "vector", contender("hnsw", data).using,
                    max(0, len(data.base) - PEER_INSERTS))))
            output.table(HEADER, rows)
            if "writers" in options.sections:
                one, two = (rate_of_writers(db, data, column_type, using, n) for n in (1, 2))
                output.table(["rows a second, one writer", "two writers", "ratio"],
                             [[one, two, f"{two / one:.2f}x"]])


if __name__ == "__main__":
    main()
