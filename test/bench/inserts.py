"""What single inserts into a growing index cost: their rate, the slowest of them, and their WAL."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np

import datasets
import output
import server
from contenders import contender
from datasets import Dataset
from searches import OPERATORS, Search, Table
from server import Connection, scalar
from truth import Truth
from turns import median_times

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

SLOW_DISTANCE = """
CREATE TYPE spot AS (x float8, y float8);
CREATE FUNCTION spot_distance(a spot, b spot) RETURNS float8 IMMUTABLE LANGUAGE plpgsql AS $$
DECLARE
    start timestamptz := clock_timestamp();
BEGIN
    WHILE clock_timestamp() < start + interval '0.2 ms' LOOP END LOOP;
    RETURN point(a.x, a.y) <-> point(b.x, b.y);
END $$;
CREATE OPERATOR <-> (LEFTARG = spot, RIGHTARG = spot, FUNCTION = spot_distance);
CREATE OPERATOR CLASS spot_ops DEFAULT FOR TYPE spot USING sketchnn AS
    OPERATOR 1 <-> (spot, spot) FOR ORDER BY float_ops, FUNCTION 1 spot_distance(spot, spot)"""
WORDS = "(SELECT string_agg(md5(id || '-' || i), ' ') FROM generate_series(1, {}) i)"
NUMBERS = "ARRAY(SELECT hashint4(id * 99991 + i) FROM generate_series(1, {}) i)::real[]"
SLOW_VALUES = [
    *((f"strings of {33 * words:,} bytes", "v", WORDS.format(words), count)
      for words, count in ((3, 3000), (7, 3000), (60, 3000), (240, 2000), (10_000, 500))),
    ("vectors of 16,000 dimensions", "v", NUMBERS.format(16_000), 1500),
    ("a distance function of 0.2 ms", "v", "(random(), random())::spot", 1500)]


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


def beside_a_writer(db: Connection, data: Dataset, using: str) -> list[object]:
    """A client inserts single rows as fast as it can, into the searched table or into its twin."""
    count, stop = len(data.base) // 2, Event()
    searched = data.head(count)

    def write(table: str) -> None:
        with server.connect({"synchronous_commit": "off"}) as own:
            while not stop.is_set():
                own.execute(f"""DO $$ DECLARE new record; BEGIN
                    FOR new IN SELECT * FROM new_rows
                        WHERE id > (SELECT max(id) - {count} FROM {table}) ORDER BY id LIMIT 200
                    LOOP INSERT INTO {table} VALUES (new.id + {count}, new.v); COMMIT; END LOOP;
                    END $$""")

    def ms_beside(table: str) -> float:
        stop.clear()
        writer = pool.submit(write, table)
        ms = search.ms()
        stop.set()
        writer.result()
        return ms

    with Table(db, "items", searched) as table, Table(db, "twin", searched) as twin, \
            Table(db, "new_rows", replace(data, base=data.base[count:])) as source, \
            ThreadPoolExecutor(1) as pool:
        for each in (source, table, twin):
            each.load()
            db.execute(f"CREATE INDEX ON {each.name} (id)")
        table.build(using)
        twin.build(using)
        search = Search(table, Truth(searched, 10, data.metric),
                        distance=f"v {OPERATORS[data.metric]} {{}}")
        ms = median_times({"alone": search.ms, "items": lambda: ms_beside("items"),
                           "twin": lambda: ms_beside("twin")})
    return [ms["alone"], *(f"{ms[name] / ms['alone']:.2f}x" for name in ("items", "twin"))]


def slow_values(db: Connection) -> Iterator[list[object]]:
    db.execute(SLOW_DISTANCE)
    for title, column, value, count in SLOW_VALUES:
        db.execute(f"""DROP TABLE IF EXISTS items, new_rows;
            CREATE TABLE new_rows AS SELECT id, {value} AS v FROM generate_series(1, {count}) id;
            CREATE TABLE items (LIKE new_rows); CREATE INDEX ON items USING sketchnn ({column})""")
        db.execute(TIMED_INSERTS)
        ms: np.ndarray = np.array(db.execute("SELECT pg_temp.timed_inserts(0)").fetchall())[:, 0]
        yield [title, count, np.median(ms), ms.max()]
    db.execute("DROP TABLE items, new_rows; DROP TYPE spot CASCADE")


def main() -> None:
    sections = ["single", "hnsw", "writers", "searches", "slow"]
    parser = datasets.argument_parser(__doc__, ["manuals", "dutch"], queries=300)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        if "slow" in options.sections:
            output.heading("Inserts: slow values", f"Into an empty table. {server.describe(db)}.")
            output.table(["values", "rows", "median, ms", "slowest, ms"], slow_values(db))
        for data in datasets.chosen(options):
            whole = data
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
            if rows:
                output.table(HEADER, rows)
            if "writers" in options.sections:
                one, two = (rate_of_writers(db, data, column_type, using, n) for n in (1, 2))
                output.table(["rows a second, one writer", "two writers", "ratio"],
                             [[one, two, f"{two / one:.2f}x"]])
            if "searches" in options.sections and not text:
                output.table(["a search alone, ms", "beside a writer", "beside one elsewhere"],
                             [beside_a_writer(db, whole, using)])


if __name__ == "__main__":
    main()
