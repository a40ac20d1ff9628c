"""The 2009 paper's experiment on trees, with the operator class of doc/own-distance.md."""

import argparse
import re
import time
from collections.abc import Iterator

import numpy as np

import output
import server
from datasets import ROOT
from server import Connection, scalar
from syntax_trees import distinct_trees

BITS, K, EXACT_QUERIES = 64, 10, 20
TARGETS = [0, 1e-5, 1e-4, 5e-4]
INDEX_TARGET, ALPHA = 1e-5, 1

Rows = Iterator[list[object]]


class Sets:
    """Distances to all the rows, without the server."""

    def __init__(self, rows: list[list[int]]) -> None:
        self.sizes = np.array([len(row) for row in rows])
        parts = np.concatenate(rows)
        order = np.argsort(parts)
        self.parts, self.owners = parts[order], np.repeat(np.arange(len(rows)), self.sizes)[order]

    def distances(self, query: list[int]) -> np.ndarray:
        spans = zip(self.parts.searchsorted(query), self.parts.searchsorted(query, "right"))
        shared = np.bincount(np.concatenate([self.owners[begin:end] for begin, end in spans]),
                             minlength=len(self.sizes))
        return np.asarray((self.sizes + len(query)) / 2 - shared)


def position_error(found: np.ndarray, ascending: np.ndarray) -> float:
    """Among equally near rows, those that were found count as the first."""
    nearer = np.searchsorted(ascending, np.sort(found)[:K]) - np.arange(K)
    return float(np.maximum.accumulate(nearer).sum() / K / len(ascending))


def rows_read(distances: np.ndarray, order: np.ndarray, target: float) -> int:
    """The fewest, in this order, whose K nearest are within the target."""
    ascending, in_order = np.sort(distances), distances[order]
    too_few, enough = K - 1, len(order)
    while enough - too_few > 1:
        middle = min(2 * too_few, (too_few + enough) // 2)
        if position_error(in_order[:middle], ascending) <= target:
            enough = middle
        else:
            too_few = middle
    return enough


def hamming_order(db: Connection, method: str, rows: int, sets: Sets, queries: list[list[int]],
                  exact: float) -> Rows:
    """The paper's search: whole buckets, until the target is known to be reached."""
    db.execute(f"SELECT sketchnn_train('{method}', 'trees', 'v', {BITS}, '{method}', 'tree_ops')")
    pivots = db.execute("SELECT center_text::int[], other_text::int[] FROM sketchnn_pivots "
                        "WHERE pivot_set = %s", [method]).fetchall()
    bits = np.stack([sets.distances(centre) > sets.distances(other) for centre, other in pivots])
    buckets = np.unique(np.packbits(bits[:, :rows], axis=0).T.copy().view("u8")[:, 0],
                        return_inverse=True)[1]
    quality = (f"{(buckets.max() + 1) / rows:.2f}, "
               f"{np.abs(2 * bits[:, :rows].mean(axis=1) - 1).mean():.2f}")
    read = np.zeros((len(queries), len(TARGETS)))
    for number, query in enumerate(queries):
        hamming = (bits[:, :rows] != bits[:, rows + number, None]).sum(axis=0)
        keys, distances = hamming * rows + buckets, sets.distances(query)[:rows]
        order = np.argsort(keys)
        read[number] = [(keys <= keys[order[rows_read(distances, order, target) - 1]]).sum()
                        for target in TARGETS]
    yield [method, quality, *(f"{mean:,.0f} ({exact / mean:.0f}x)" for mean in read.mean(axis=0))]


def index_search(db: Connection, settings: server.Settings, sets: Sets, rows: int,
                 queries: list[list[int]]) -> tuple[float, float, float]:
    """The mean distances, position error and milliseconds."""
    runs = []
    with db.transaction(force_rollback=True), server.local_settings(db, settings):
        for query in queries:
            start = time.perf_counter()
            found = scalar(db, f"SELECT ARRAY(SELECT id FROM trees ORDER BY v <-> %s::int[] "
                               f"LIMIT {K})", query)
            ms = 1000 * (time.perf_counter() - start)
            work = scalar(db, "SELECT distances + pivot_distances FROM sketchnn_last_scan()")
            distances = sets.distances(query)[:rows]
            runs.append((work, position_error(distances[found], np.sort(distances)), ms))
    work, error, ms = np.mean(runs, axis=0)
    return work, error, ms


def measure(db: Connection, trees: list[str], query_count: int) -> None:
    rows = len(trees) - 2 * query_count
    example = re.findall(r"```sql\n(.*?)```", (ROOT / "doc" / "own-distance.md").read_text(), re.S)
    db.execute(example[0])
    db.execute("CREATE TABLE given AS SELECT id::int - 1 AS id, tree_parts(tree::jsonb) AS v "
               "FROM unnest(%s::text[]) WITH ORDINALITY t (tree, id)", [trees])
    db.execute(f"CREATE TABLE trees AS SELECT * FROM given WHERE id < {rows}")
    parts = [row[0] for row in db.execute("SELECT v FROM given ORDER BY id", binary=True)]
    sets, queries = Sets(parts), parts[rows:rows + query_count]
    output.progress(f"indexing {rows:,} trees")
    db.execute("CREATE INDEX trees_index ON trees USING sketchnn (v tree_ops)")
    exact = index_search(db, {"sketchnn.recall": 1}, sets, rows, queries[:EXACT_QUERIES])
    runs = {"exact": exact, "default": index_search(db, {}, sets, rows, queries)}
    buckets = scalar(db, f"SELECT h_buckets FROM sketchnn_calibrate('trees_index', {K}, "
                         f"query => 'SELECT v FROM given WHERE id >= {rows + query_count}', "
                         f"position_error => {INDEX_TARGET}, alpha => {ALPHA})")
    runs[f"h_k = {buckets}, for EP {INDEX_TARGET:g} and alpha {ALPHA}"] = index_search(
        db, {"sketchnn.buckets": buckets}, sets, rows, queries)
    output.heading(f"The {K} nearest of {rows:,} syntax trees", server.describe(db) + ".")
    output.table(["search of the index", "distances", "improvement over exact", "EP", "ms"],
                 [[title, work, f"{exact[0] / work:.0f}x", f"{error:.1e}", ms]
                  for title, (work, error, ms) in runs.items()])
    output.heading(f"Trees read in the Hamming order of {BITS} bits",
                   "In brackets, the improvement over the index's exact search.", level=3)
    output.table(["method", "spread, distortion", *(f"EP {target:g}" for target in TARGETS)],
                 [line for method in ("rf01_plain", "rf01")
                  for line in hamming_order(db, method, rows, sets, queries, exact[0])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--queries", type=int, default=100)
    options = parser.parse_args()
    with server.open_database() as db, db.transaction(force_rollback=True):
        measure(db, distinct_trees(options.rows + 2 * options.queries), options.queries)


if __name__ == "__main__":
    main()
