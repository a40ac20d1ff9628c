"""The experiments of the 2019 and 2024 papers on narrow sketches, beside their claims."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import datasets
import output
import server
from datasets import Dataset
from flat_search import PRIORITIES, SCAN_BITS, FlatSearch, sketches
from searches import Search, Table
from server import Connection, scalar
from truth import Truth
from tuning import Point, Tuner, candidates_knob

WIDTH = 16
NOISES = [step / 20 for step in range(1, 11)]
GOAL = 0.9
SHARES = [0.001, 0.003, 0.01, 0.03, 0.1]
OVERLAP_QUERIES = 20
ONE_FILTER = {"sketchnn.double_filter": "off"}

# The 2019 paper's images, Tables 3 and 5: K, accuracy, and the speed-up of 16 bits at 90%.
PAPER_SHARE = {SCAN_BITS: 0.001, WIDTH: 0.01}
PAPER_ACCURACY = {SCAN_BITS: [0.702, 0.743, 0.802], WIDTH: [0.730, 0.797, 0.851]}
PAPER_SPEED_UP = [139 / 17.5, 106 / 12.8, 107 / 12.0]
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


def build_flat(table: Table, method: str) -> None:
    table.build(f"sketchnn (v) WITH (pivots = '{pivot_set(table, method)}', split = off)")
    table.warm()


def nearest_search(table: Table, priority: str = "score_1") -> Search:
    return Search(table, Truth(table.data, 10), k=1,
                  settings={**ONE_FILTER, "sketchnn.priority": priority})


def share(table: Table, candidates: float) -> str:
    return f"{candidates / len(table.data.base):.2%}"


def with_mixed_queries(data: Dataset) -> Dataset:
    """Query i has the noise NOISES[i % 10]."""
    levels = [datasets.mixtures(data.base, max(1, len(data.queries) // len(NOISES)), noise, seed)
              for seed, noise in enumerate(NOISES)]
    return replace(data, queries=np.stack(levels, axis=1).reshape(-1, data.base.shape[1]))


def scan_against_enumeration(table: Table) -> None:
    truth, rows = Truth(table.data, 10), len(table.data.base)
    flat = {width: FlatSearch(table, pivot_set(table, "qbp", width)) for width in PAPER_SHARE}

    def measure(width: int, priority: str, candidates: float) -> tuple[float, float]:
        answers, seconds = flat[width].run(priority, int(candidates))
        return truth.recall(answers, 1), seconds

    fixed: list[list[object]] = []
    tuned: list[list[object]] = []
    for place, priority in enumerate(PRIORITIES):
        best: list[Point] = []
        for width, part in PAPER_SHARE.items():
            tuner = Tuner(candidates_knob(rows), len(table.data.queries),
                          partial(measure, width, priority))
            best.append(tuner.best(GOAL))
            count = max(1, round(part * rows))
            hits = truth.hits(flat[width].run(priority, count)[0], 1)
            by_noise = hits.reshape(-1, len(NOISES) // 2, 2).mean(axis=(0, 2))
            fixed.append([priority, width, f"{part:.1%}", tuner.probe(count),
                          *(f"{value:.2f}" for value in by_noise), PAPER_ACCURACY[width][place]])
        best.append(nearest_search(table, priority).tuner(candidates_knob(rows)).best(GOAL))
        tuned.append([priority, *(f"{p}, K = {share(table, p.setting)}" for p in best),
                      f"{best[0].ms / best[1].ms:.1f}x", f"{PAPER_SPEED_UP[place]:.1f}x"])

    output.heading("Accuracy at the paper's K", "In memory, on QBP pivots. 32 bits are scanned and "
                   "16 enumerated. A query is a row with another mixed in as noise.", level=3)
    output.table(["priority", "bits", "K", "accuracy", "noise 5-10%", "15-20%", "25-30%", "35-40%",
                  "45-50%", "in the paper"], fixed)
    output.heading(f"Time at accuracy {GOAL}", level=3)
    output.table(["priority", "32 bits scanned", "16 bits enumerated", "the same in the index",
                  "enumerated, over scanned", "in the paper"], tuned)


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
    sizes = np.bincount(sketches(table, table.name, pivot_set(table, "qbp")), minlength=1 << WIDTH)
    output.heading("Buckets", level=3)
    output.table(["", "rows a bucket", "empty", "with 10 rows or more"], [
        ["here", sizes.mean(), f"{(sizes == 0).mean():.1%}", f"{(sizes >= 10).mean():.1%}"],
        ["the paper's images", 105, "1.5%", "87%"]])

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
    output.plot(output.RESULTS / "papers.png", {table.data.name: curves}, xscale="log",
                xlabel="K, % of the rows", ylabel="recall@1")


def threads(table: Table) -> Rows:
    counts = sorted({1, 2, server.CORES})
    for priority in ("score_1", "conjunctive"):
        search = replace(nearest_search(table, priority), most_queries=20)
        for double_filter in ("on", "off"):
            settings = [{"sketchnn.candidates": len(table.data.base) // 4, "track_io_timing": "on",
                         "sketchnn.double_filter": double_filter, "sketchnn.search_threads": count}
                        for count in counts]
            times = [min(search.counters(each)["filter_ms"] for _ in range(3))
                     if double_filter == "on" else search.point(each, quick=True).ms
                     for each in settings]
            stage = "enumeration and second filter" if double_filter == "on" else "whole query"
            for count, ms in zip(counts, times):
                yield [priority, double_filter, stage, count, ms, f"{times[0] / ms:.2f}x"]


def trainers(table: Table) -> Rows:
    knob = candidates_knob(len(table.data.base))
    for method in ("random", "qbp", "air", "principal"):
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
        build_flat(table, "qbp")
        if "orders" in sections:
            orders(table)
        if "threads" in sections:
            output.heading("Threads", "K is a quarter of the rows. The paper's conjunctive "
                           "filtering gains 1.4x to 1.6x from two threads.", level=3)
            output.table(["priority", "double_filter", "what is timed", "threads", "ms",
                          "speed-up"], threads(table))
        if "scan" in sections:
            mixed = replace(table, data=with_mixed_queries(data))
            mixed.load_queries()
            scan_against_enumeration(mixed)


def main() -> None:
    sections = ["trainers", "orders", "threads", "scan"]
    parser = datasets.argument_parser(__doc__, ["sift"], queries=200)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            measure_set(db, data, options.sections)


if __name__ == "__main__":
    main()
