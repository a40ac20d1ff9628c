"""The limit: ScaNN and FAISS in memory, each at its best setting, timed in turns with sketchnn."""

import importlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import datasets
import output
import server
from contenders import contender
from datasets import Dataset
from searches import OPERATORS, Search, Table
from server import Connection
from truth import Truth
from tuning import Tuner, count_knob
from turns import median_times

K = 10
GOALS = [0.95, 0.99]
# Lists are so many times the root of the rows.
LIST_FACTORS = [1, 2, 4]
# So many rows get their real distance.
REFINED = [20, 40, 100]

# Takes queries, the lists to probe and the rows to refine, and gives the ids for each query.
Searcher = Callable[[np.ndarray, int, int], np.ndarray]


@dataclass
class Setup:
    """A library's index at one setting."""

    title: str
    searcher: Searcher
    probes: int
    refined: int

    def run(self, queries: np.ndarray, batched: bool) -> tuple[np.ndarray, float]:
        """A batch spares Python's overhead, and lets queries share the reading of a list."""
        calls = [queries] if batched else [query[None] for query in queries]
        start = time.perf_counter()
        ids = [self.searcher(call, self.probes, self.refined) for call in calls]
        seconds = time.perf_counter() - start
        return np.vstack(ids), seconds

    def ms(self, queries: np.ndarray, batched: bool) -> float:
        return 1000 * self.run(queries, batched)[1] / len(queries)


def build_faiss(faiss: Any, rows: np.ndarray, lists: int, by_product: bool) -> Searcher:
    """Inverted lists with fast scan, in 4 bits for two dimensions, and refinement."""
    parts = rows.shape[1] // 2 if rows.shape[1] % 2 == 0 else rows.shape[1]
    index = faiss.index_factory(rows.shape[1], f"IVF{lists},PQ{parts}x4fs,RFlat",
                                faiss.METRIC_INNER_PRODUCT if by_product else faiss.METRIC_L2)
    inverted = faiss.downcast_index(index.base_index)
    faiss.omp_set_num_threads(server.CORES)
    index.train(np.random.default_rng(1).choice(rows, min(len(rows), 50 * lists), False))
    index.add(rows)
    faiss.omp_set_num_threads(1)

    def search(queries: np.ndarray, probes: int, refined: int) -> np.ndarray:
        inverted.nprobe, index.k_factor = probes, refined / K
        return np.asarray(index.search(queries, K)[1])

    return search


def build_scann(scann: Any, rows: np.ndarray, lists: int, by_product: bool) -> Searcher:
    """SOAR and anisotropic quantization apply only to products."""
    builder = scann.scann_ops_pybind.builder(rows, K, "dot_product" if by_product else "squared_l2")
    builder.set_n_training_threads(server.CORES)
    builder.tree(lists, lists // 20, min(len(rows), 50 * lists), spherical=by_product,
                 quantize_centroids=True, soar_lambda=1.5 if by_product else None)
    index = builder.score_ah(2, 0.2 if by_product else math.nan).reorder(max(REFINED)).build()

    def search(queries: np.ndarray, probes: int, refined: int) -> np.ndarray:
        if len(queries) == 1:
            return np.asarray(index.search(queries[0], K, refined, probes)[0])
        return np.asarray(index.search_batched(queries, K, refined, probes)[0])

    return search


LIBRARIES = {"faiss": ("FAISS", build_faiss), "scann": ("ScaNN", build_scann)}


def as_floats(data: Dataset, vectors: np.ndarray) -> np.ndarray:
    floats = np.array(vectors, np.float32)
    if data.metric == "cosine":
        floats /= np.maximum(np.linalg.norm(floats, axis=1, keepdims=True), 1e-30)
    return floats


def tuned(title: str, searcher: Searcher, lists: int, truth: Truth,
          queries: np.ndarray) -> Iterator[tuple[float, Setup]]:
    """For each goal, the fewest probes that reach it with each number of refined rows."""
    def measure(refined: int, probes: float) -> tuple[float, float]:
        ids, seconds = Setup(title, searcher, int(probes), refined).run(queries, True)
        return truth.recall([line.tolist() for line in ids.astype(np.int64)], K), seconds

    for refined in REFINED:
        tuner = Tuner(count_knob("probes", 1, lists, lists / 20), len(queries),
                      partial(measure, refined))
        for goal in GOALS:
            if (point := tuner.best(goal)).recall >= goal:
                yield goal, Setup(title, searcher, int(point.setting), refined)


def best_setups(name: str, library: Any, truth: Truth,
                queries: np.ndarray) -> dict[tuple[float, bool], Setup]:
    """By goal, and by whether the queries come in a batch."""
    (label, build), data = LIBRARIES[name], truth.data
    setups: list[tuple[float, Setup]] = []
    for lists in (round(factor * math.sqrt(len(data.base))) for factor in LIST_FACTORS):
        output.progress(f"{data.name}: {label} with {lists} lists")
        searcher = build(library, as_floats(data, data.base), lists, data.metric != "l2")
        setups += tuned(f"{label}, {lists:,} lists", searcher, lists, truth, queries)
    ms = median_times({(at, batched): partial(setup.ms, queries, batched)
                      for at, (_, setup) in enumerate(setups) for batched in (False, True)})
    slowest_first = sorted(ms, key=ms.__getitem__, reverse=True)
    return {(setups[at][0], batched): setups[at][1] for at, batched in slowest_first}


def measure_set(db: Connection, data: Dataset) -> None:
    truth, queries = Truth(data, metric=data.metric), as_floats(data, data.queries)
    trials: dict[tuple[float, str], Callable[[], float]] = {}
    who = contender("sketchnn", data)
    with Table(db, "items", data) as table:
        table.load().build(who.using)
        search = Search(table, truth, distance=f"v {OPERATORS[data.metric]} {{}}")
        tuner = search.tuner(who.knob)
        for goal in GOALS:
            trials[goal, "sketchnn"] = partial(search.ms, {who.knob.name: tuner.best(goal).setting})
        for name in LIBRARIES:
            try:
                library = importlib.import_module(name)
            except ImportError:
                print(f"Skipped {name}: it is not installed.\n")
                continue
            for (goal, batched), setup in best_setups(name, library, truth, queries).items():
                title = (f"{setup.title}, {setup.probes} probed, {setup.refined} refined, "
                         + ("in one batch" if batched else "one query a call"))
                trials[goal, title] = partial(setup.ms, queries, batched)
        ms = median_times(trials)
    output.table([f"recall@{K}", "index", "ms", "over sketchnn"],
                 [[str(goal), title, ms[goal, title],
                   f"{ms[goal, title] / ms[goal, 'sketchnn']:.2f}x"]
                  for goal, title in sorted(ms, key=lambda key: (key[0], ms[key]))])


def main() -> None:
    options = datasets.argument_parser(__doc__, ["manuals", "sentences"], queries=300).parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            output.heading(f"Beside libraries in memory: {data.name}",
                           f"{len(data.base):,} rows. {server.describe(db)}.")
            measure_set(db, data)


if __name__ == "__main__":
    main()
