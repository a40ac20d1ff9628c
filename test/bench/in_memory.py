"""The distance to the limit: libraries that search in memory, and the memory's bandwidth."""

import importlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import datasets
import output
import server
from datasets import Dataset
from searches import Search, Table
from server import Connection
from truth import Truth
from tuning import RECALL_KNOB, Knob, Point, Tuner, count_knob

K, GOAL = 10, 0.95
REFINE_FACTORS = [4, 16]

Rows = Iterator[list[object]]


def bandwidth() -> float:
    """Bytes a second that one core reads in order, here by memchr."""
    memory, times = bytearray(b"\1") * (1 << 29), []
    for _ in range(5):
        start = time.perf_counter()
        memory.find(0)
        times.append(time.perf_counter() - start)
    return len(memory) / min(times)


def tuned(truth: Truth, knob: Knob, choose: Callable[[int], None],
          search: Callable[[np.ndarray], np.ndarray]) -> Point:
    """One call for all the queries on one thread, which spares a library Python's overhead."""
    queries = np.ascontiguousarray(truth.data.queries, np.float32)

    def measure(setting: float) -> tuple[float, float]:
        choose(int(setting))
        start = time.perf_counter()
        ids = search(queries)
        seconds = time.perf_counter() - start
        return truth.recall([line[line >= 0].tolist() for line in ids], K), seconds

    return Tuner(knob, len(queries), measure).best(GOAL)


def with_faiss(faiss: Any, rows: np.ndarray, truth: Truth) -> Rows:
    lists = round(math.sqrt(len(rows)))
    knob = count_knob("nprobe", 1, lists, lists / 40)
    parts = rows.shape[1] // 2 if rows.shape[1] % 2 == 0 else rows.shape[1]
    for recipe in (f"IVF{lists},PQ{parts}x4fs,RFlat", f"IVF{lists},Flat"):
        faiss.omp_set_num_threads(server.CORES)
        start, index = time.perf_counter(), faiss.index_factory(rows.shape[1], recipe)
        index.train(np.random.default_rng(1).choice(rows, min(len(rows), 50 * lists), False))
        index.add(rows)
        seconds, points = time.perf_counter() - start, []
        faiss.omp_set_num_threads(1)
        for factor in REFINE_FACTORS if "RFlat" in recipe else [0]:
            if factor:
                index.k_factor = factor
            inverted = faiss.downcast_index(index.base_index) if factor else index
            points.append(tuned(truth, knob, lambda probes: setattr(inverted, "nprobe", probes),
                                lambda queries: index.search(queries, K)[1]))
        yield [f"FAISS {faiss.__version__} ({faiss.get_compile_options().strip()}), {recipe}",
               min(points, key=lambda point: (point.recall < GOAL, point.ms)), seconds]


def with_hnswlib(hnswlib: Any, rows: np.ndarray, truth: Truth) -> Rows:
    start, index = time.perf_counter(), hnswlib.Index("l2", rows.shape[1])
    index.init_index(len(rows), M=16, ef_construction=64)
    index.add_items(rows, num_threads=server.CORES)
    seconds = time.perf_counter() - start
    yield ["hnswlib, M = 16, ef_construction = 64",
           tuned(truth, count_knob("ef", K, 4000, 40), index.set_ef,
                 lambda queries: index.knn_query(queries, K, num_threads=1)[0]), seconds]


def measure_set(db: Connection, data: Dataset) -> None:
    truth = Truth(data)
    with Table(db, "items", data) as table:
        seconds = table.load().build()
        table.warm()
        search = Search(table, truth)
        point = search.tuner(RECALL_KNOB).best(GOAL)
        scan = search.counters({RECALL_KNOB.name: point.setting, "track_io_timing": "on"})
    rows: list[list[object]] = [["sketchnn, in the server", point, seconds]]
    for name, measure in (("faiss", with_faiss), ("hnswlib", with_hnswlib)):
        try:
            library = importlib.import_module(name)
        except ImportError:
            print(f"Skipped {name}: it is not installed.\n")
        else:
            rows += measure(library, np.ascontiguousarray(data.base, np.float32), truth)
    output.table(["", f"recall@{K} {GOAL}", "build, s"], rows)
    print(f"Enumeration and the second filter take {output.number(scan['filter_ms'])} ms a query, "
          f"and read {scan['filter_bytes'] / scan['filter_ms'] / 1e6:.1f} GB a second. "
          f"One core reads memory in order at {bandwidth() / 1e9:.1f} GB a second.\n")


def main() -> None:
    options = datasets.argument_parser(__doc__, ["fashion", "wordvec"], queries=300).parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            output.heading(f"Beside libraries in memory: {data.name}",
                           f"{len(data.base):,} rows. {server.describe(db)}.")
            measure_set(db, data)


if __name__ == "__main__":
    main()
