"""Exact searches within a radius, alone and in a join, beside a sequential scan."""

import argparse
import time
from functools import partial

import datasets
import output
import server
from searches import SEQUENTIAL_SCAN, Table
from server import Connection, Settings, scalar
from turns import least_times

QUERIES = 10
USUAL: Settings = {"enable_seqscan": "on"}


def timed(db: Connection, statements: list[str], settings: Settings,
          answers: list[object]) -> float:
    """Milliseconds for each query, planning included."""
    with server.local_settings(db, settings):
        start = time.perf_counter()
        answers[:] = [scalar(db, statement) for statement in statements]
        return 1000 * (time.perf_counter() - start) / QUERIES


def compare(db: Connection, title: str, statements: list[str]) -> list[object]:
    ours: list[object] = []
    theirs: list[object] = []
    ms = least_times({"index": partial(timed, db, statements, USUAL, ours),
                      "scan": partial(timed, db, statements, SEQUENTIAL_SCAN, theirs)})
    if ours != theirs:
        raise SystemExit(f"{title}: the index found {ours}, and the scan {theirs}")
    return [title, ms["index"], ms["scan"], f"{output.number(ms['scan'] / ms['index'])}x"]


def measure(db: Connection, title: str, table: str, operator: str,
            radius: int) -> list[list[object]]:
    condition = f"t.v {operator} {{}} <= {radius}"
    asked = db.execute(f"SELECT quote_literal(v) FROM {table}_queries WHERE id < {QUERIES}")
    alone = [f"SELECT sum(id) FROM {table} t WHERE {condition.format(row[0])}" for row in asked]
    join = (f"SELECT sum(t.id) FROM {table}_queries q JOIN {table} t ON {condition.format('q.v')} "
            f"WHERE q.id < {QUERIES}")
    return [compare(db, title, alone), compare(db, f"{title}, in a join", [join])]


def hashes(db: Connection, rows: int) -> list[list[object]]:
    """Random ones. A query is a row with three bits flipped."""
    db.execute("CREATE TEMP TABLE seeds AS SELECT id, hashint8extended(id, 0) AS hash "
               f"FROM generate_series(0, {rows - 1}) id")
    db.execute("CREATE TABLE hashes AS SELECT id, hash::sketch(64) AS v FROM seeds")
    try:
        db.execute("CREATE TABLE hashes_queries AS SELECT id, (hash # 7)::sketch(64) AS v "
                   f"FROM seeds WHERE id < {QUERIES}")
        db.execute("CREATE INDEX ON hashes USING sketchnn (v)")
        db.execute("VACUUM ANALYZE hashes, hashes_queries")
        return measure(db, f"{rows:,} 64-bit hashes, within 4 bits", "hashes", "<->", 4)
    finally:
        db.execute("DROP TABLE IF EXISTS hashes, hashes_queries")


def words(db: Connection) -> list[list[object]]:
    rows = []
    for data in datasets.load_available(["dutch"]):
        with Table(db, "radius_words", data, "text").load() as table:
            table.build()
            for edits in (1, 2):
                rows += measure(db, f"dutch, edit distance up to {edits}", table.name, "<~~>",
                                edits)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hashes", type=int, default=1_000_000)
    options = parser.parse_args()
    with server.open_database() as db:
        rows = hashes(db, options.hashes) + words(db)
    output.heading("Exact searches within a radius")
    output.table(["case", "ms", "ms by a sequential scan", "lead"], rows)


if __name__ == "__main__":
    main()
