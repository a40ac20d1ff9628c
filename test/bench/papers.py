"""Trainers and bucket orders in the flat index of the 2019 and 2024 papers."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import datasets
import output
import server
from datasets import Dataset
from searches import Search, Table
from server import Connection, scalar
from truth import Truth
from tuning import candidates_knob

WIDTH = 16
GOAL = 0.9
SHARES = [0.001, 0.003, 0.01, 0.03, 0.1]
OVERLAP_QUERIES = 20
ONE_FILTER = {"sketchnn.double_filter": "off"}

# The 2024 paper's DEEP1B, Table 5: recall, and the share of candidates in common with score_1.
PAPER_ORDERS = {"hamming": "0.72, 42%", "hamming_ranked": "0.79, 55%", "conjunctive": "0.88, 75%",
                "score_1": "0.91"}

Rows = Iterator[list[object]]


def pivot_set(table: Table, method: str, width: int = WIDTH) -> str:
    """Trains the set unless this table has it already."""
    name = f"{table.name}_{table.data.name}_{len(table.data.base)}_{method}_{width}"
    if not scalar(table.db, "SELECT count(*) FROM sketchnn_pivot_sets WHERE name = %s", name):
        table.db.execute(f"SELECT sketchnn_train('{name}', '{table.name}', 'v', "
                         f"width => {width}, method => '{method}')")
    return name


def sketches(table: Table, pivots: str) -> np.ndarray:
    listed = scalar(table.db, "SELECT string_agg(sketchnn_sketch(v, %s)::bigint::text, ' ') "
                              f"FROM {table.name}", pivots)
    return np.array(listed.split(), np.int64)


def build_flat(table: Table, method: str) -> None:
    table.build(f"sketchnn (v) WITH (pivots = '{pivot_set(table, method)}', split = off)")
    table.warm()


def nearest_search(table: Table, priority: str = "score_1") -> Search:
    return Search(table, Truth(table.data, 10), k=1,
                  settings={**ONE_FILTER, "sketchnn.priority": priority})


def share(table: Table, candidates: float) -> str:
    return f"{candidates / len(table.data.base):.2%}"


def candidates_by_bucket(table: Table, sizes: np.ndarray, query: int, priority: str,
                         candidates: int) -> np.ndarray:
    """How many of the first candidates each bucket gives."""
    listed = scalar(table.db, (
        f"SELECT string_agg(bucket::bigint::text, ' ' ORDER BY rank) FROM {table.queries}, "
        "sketchnn_enumerate(sketchnn_sketch(v, %s), sketchnn_bounds(v, %s), %s) WHERE id = %s"),
        *[pivot_set(table, "qbp")] * 2, priority, query)
    order = np.array(listed.split(), np.int64)
    taken = np.zeros_like(sizes)
    taken[order] = np.diff(np.minimum(sizes[order].cumsum(), candidates), prepend=0)
    return taken


def orders(table: Table) -> None:
    rows, queries = len(table.data.base), range(min(OVERLAP_QUERIES, len(table.data.queries)))
    sizes = np.bincount(sketches(table, pivot_set(table, "qbp")), minlength=1 << WIDTH)
    tuners = {priority: nearest_search(table, priority).tuner(candidates_knob(rows))
              for priority in PAPER_ORDERS}
    count = int(tuners["score_1"].least_setting(GOAL))
    taken = {priority: np.stack([candidates_by_bucket(table, sizes, query, priority, count)
                                 for query in queries]) for priority in tuners}
    curves = {priority: [(100 * part, tuner.probe(max(1, round(part * rows))).recall)
                         for part in SHARES] for priority, tuner in tuners.items()}
    output.heading("Recall@1 against K", "In the index, with the set's own queries. The paper's "
                   "order is hamming < hamming_ranked < conjunctive <= score_1.", level=3)
    output.table(
        ["priority", *(f"K = {part:.1%}" for part in SHARES), f"K = {share(table, count)}",
         "in common with score_1", "in the paper"],
        [[priority, *(f"{recall:.3f}" for _, recall in curves[priority]), tuner.probe(count),
          f"{np.minimum(taken[priority], taken['score_1']).sum() / taken['score_1'].sum():.0%}",
          PAPER_ORDERS[priority]] for priority, tuner in tuners.items()])
    output.plot(output.RESULTS / f"papers-{table.data.name}.png", {table.data.name: curves},
                xscale="log", xlabel="K, % of the rows", ylabel="recall@1")


def trainers(table: Table) -> Rows:
    knob = candidates_knob(len(table.data.base))
    for method in ("random", "qbp", "qbp_balanced", "air_qbp", "air", "principal"):
        start = time.perf_counter()
        name = pivot_set(table, method)
        seconds = time.perf_counter() - start
        build_flat(table, method)
        search = nearest_search(table)
        collisions = scalar(table.db, "SELECT collision_probability "
                                      "FROM sketchnn_quality(%s, %s, 'v')", name, table.name)
        yield [method, seconds, f"{collisions:.1e}",
               *(share(table, replace(search, k=k).tuner(knob).least_setting(GOAL))
                 for k in (1, 10))]


def measure_set(db: Connection, data: Dataset, sections: list[str]) -> None:
    if data.base.dtype != np.uint8:
        raise SystemExit(f"{data.name}: these experiments need vectors of bytes")
    output.heading(f"The papers' experiments: {data.name}", (
        f"{len(data.base):,} rows, {WIDTH} bits, split = off, sketchnn.double_filter = off. "
        f"{server.describe(db)}."))
    with Table(db, "papers", data, "bytea") as table:
        table.load()
        if "trainers" in sections:
            output.heading("Trainers", "Rows visited by score_1, for unseen queries.", level=3)
            output.table(["method", "training, s", "collision probability",
                          f"K for recall@1 {GOAL}", f"K for recall@10 {GOAL}"], trainers(table))
        if "orders" in sections:
            build_flat(table, "qbp")
            orders(table)


def main() -> None:
    sections = ["trainers", "orders"]
    parser = datasets.argument_parser(__doc__, ["sift", "fashion"], queries=200)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            measure_set(db, data, options.sections)


if __name__ == "__main__":
    main()
