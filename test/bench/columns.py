"""Bits, sparse vectors, trigrams and lists of vectors, each beside what its users have today."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import column_sets
import output
import server
import tables
from datasets import MissingData
from searches import SEQUENTIAL_SCAN, Search, Table
from server import Connection
from tuning import RECALL_KNOB, count_knob
from turns import least_times

GOAL = 0.95
EXACT_QUERIES = 10
EF_SEARCH = count_knob("hnsw.ef_search", 1, 1000, 200)
HEADER = ["class", "set", "recall@10 at 0.9, 0.95 and 0.99", "default, ms", f"at {GOAL}, ms",
          "build, s", "MB", "peer", "its recall", "its time", "its build, s", "its MB"]


@dataclass(frozen=True)
class Case:
    data: str
    column_type: str
    operator: str
    extension: str
    # An access method and its class, or nothing for a sequential scan.
    peer: tuple[str, str] | None


CASES = {
    **{f"bit_{name}_ops": Case("bits", "bit(384)", operator, "sketchnn_vector",
                               ("hnsw", f"bit_{name}_ops"))
       for name, operator in (("hamming", "<~>"), ("jaccard", "<%>"))},
    **{f"sparsevec_{name}_ops": Case("tfidf", "sparsevec", operator, "sketchnn_vector",
                                     ("hnsw", f"sparsevec_{name}_ops"))
       for name, operator in (("cosine", "<=>"), ("ip", "<#>"), ("l2", "<->"), ("l1", "<+>"))},
    "text_trgm_ops": Case("phrases", "text", "<->", "sketchnn_trgm", ("gist", "gist_trgm_ops")),
    "real_maxsim_ops": Case("tokens", "real[]", "@#", "sketchnn", None),
}


class TypedTable(Table):
    """Its rows are literals of the column's type, or matrices."""

    def fill(self, name: str, rows: np.ndarray) -> None:
        if isinstance(rows[0], np.ndarray):
            tables.load_matrices(self.db, name, rows)
            return
        tables.load(self.db, name, rows, "text", "extended")
        declared = self.column_type
        if declared == "sparsevec":
            declared += f"({int(rows[0].split(b'/')[1])})"
        self.db.execute(f"ALTER TABLE {name} ALTER v TYPE {declared} USING v::{declared}")
        self.db.execute(f"VACUUM (FREEZE) {name}")

    def load(self, rows: int | None = None) -> "TypedTable":
        self.fill(self.name, self.data.base)
        self.fill(self.queries, self.data.queries)
        return self


class ScanTruth:
    """The ten nearest rows and their ties, by the operator alone."""

    def __init__(self, table: Table, operator: str) -> None:
        with server.local_settings(table.db, SEQUENTIAL_SCAN):
            self.nearest = [set(row[0]) for row in table.db.execute(
                f"SELECT ARRAY(SELECT id FROM {table.name} ORDER BY v {operator} q.v "
                f"FETCH FIRST 10 ROWS WITH TIES) FROM {table.queries} q ORDER BY id")]

    def recall(self, answers: Sequence[Sequence[int]], k: int) -> float:
        hits = sum(len(nearest.intersection(ids)) for nearest, ids in zip(self.nearest, answers))
        return hits / (k * len(answers))


def measure(db: Connection, name: str, case: Case, options: argparse.Namespace) -> list[object]:
    data = column_sets.MAKERS[case.data]().head(options.rows, options.queries)
    with TypedTable(db, "ours", data, case.column_type) as ours, \
            TypedTable(db, "theirs", data, case.column_type) as theirs:
        search = Search(ours.load(), ScanTruth(ours, case.operator),
                        distance=f"v {case.operator} {{}}")
        built = [ours.build(f"sketchnn (v {name})"), ours.index_megabytes()]
        peer = replace(search, settings=SEQUENTIAL_SCAN)
        peer_built: list[object] = [None, None]
        if case.peer:
            peer = replace(search, table=theirs.load())
            peer_built = [theirs.build("{} (v {})".format(*case.peer)), theirs.index_megabytes()]
        if case.peer and case.peer[0] == "hnsw":
            peer.settings = {EF_SEARCH.name: peer.tuner(EF_SEARCH).least_setting(GOAL)}
        else:
            peer.most_queries = EXACT_QUERIES
        tuned = {RECALL_KNOB.name: search.tuner(RECALL_KNOB).least_setting(GOAL)}
        ms = least_times({"default": search.ms, "tuned": partial(search.ms, tuned),
                          "peer": peer.ms})
        reached = (search.measure({RECALL_KNOB.name: asked})[0] for asked in (0.9, 0.95, 0.99))
        return [name, f"{data.name}, {len(data.base):,}", ", ".join(f"{r:.3f}" for r in reached),
                ms["default"], ms["tuned"], *built, case.peer[0] if case.peer else "scan",
                f"{peer.measure()[0]:.3f}", f"{ms['peer'] / ms['tuned']:.1f}x", *peer_built]


def measure_all(db: Connection, options: argparse.Namespace) -> Iterator[list[object]]:
    for name in options.classes:
        output.progress(name)
        case = CASES[name]
        if case.extension == "sketchnn_vector" and not server.add_extension(db, "vector"):
            print(f"Skipped {name}: pgvector is not installed.\n")
            continue
        server.add_extension(db, case.extension)
        try:
            yield measure(db, name, case, options)
        except MissingData as reason:
            print(f"Skipped {name}: {reason}.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--rows", type=int, help="only the first so many")
    parser.add_argument("--queries", type=int, default=100, help="default: %(default)s")
    options = parser.parse_args()
    with server.open_database() as db:
        rows = list(measure_all(db, options))
        output.heading("Other columns", f"A tie in distance is a hit. {server.describe(db)}.")
        output.table(HEADER, rows)


if __name__ == "__main__":
    main()
