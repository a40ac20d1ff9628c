"""The 2019 and 2024 papers' experiments at their scale, in memory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import datasets
import output
import server
import tables
from datasets import Dataset
from flat_search import SCAN_BITS, Balls, FlatSearch
from server import Connection
from truth import Truth
from tuning import Tuner, candidates_knob
from turns import least_times

WIDTH, THREADED_WIDTH = 16, 22
ROWS, THREADED_ROWS, FEW_ROWS, SAMPLE_ROWS = 7_000_000, 8_000_000, 790_000, 10_000
TRIALS = 1000
NOISES = [step / 20 for step in range(1, 11)]
GOAL = 0.9
# The 2019 paper's Table 5, for its images: K at 32 and at 16 bits, and the speed-up.
PAPER = {"hamming": "2%, 6.5%, 7.9x", "score_inf": "1.5%, 5%, 8.3x", "score_1": "1%, 2.5%, 8.9x"}

Rows = Iterator[list[object]]


def train(db: Connection, data: Dataset, method: str) -> Balls:
    with db.transaction(force_rollback=True):
        tables.load(db, "sample", data.base[:SAMPLE_ROWS], "bytea")
        db.execute(f"SELECT sketchnn_train('sample', 'sample', 'v', {SCAN_BITS}, '{method}', "
                   f"trials => {TRIALS})")
        return Balls.stored(db, "sample")


def buckets(sketches: dict[str, np.ndarray]) -> Rows:
    for method, all_sketches in sketches.items():
        for rows in (FEW_ROWS, ROWS):
            narrow = all_sketches[:rows] % (1 << WIDTH)
            sizes = np.bincount(narrow, minlength=1 << WIDTH)
            outside = np.mean([(narrow >> bit & 1).mean() for bit in range(WIDTH)])
            yield [method, len(narrow), f"{outside:.0%}", f"{(sizes == 0).mean():.1%}",
                   f"{(sizes >= 10).mean():.0%}"]
    yield ["the paper's images", ROWS, None, "1.5%", "87%"]


def with_mixed_queries(data: Dataset) -> Dataset:
    levels = [datasets.mixtures(data.base, max(1, len(data.queries) // len(NOISES)), noise, seed)
              for seed, noise in enumerate(NOISES)]
    return replace(data, queries=np.concatenate(levels))


def tuner_of(flat: FlatSearch, truth: Truth, priority: str, threads: int = 1) -> Tuner:
    def measure(candidates: float) -> tuple[float, float]:
        answers, seconds = flat.run(priority, candidates, threads)
        return truth.recall(answers, 1), seconds

    return Tuner(candidates_knob(len(flat.rows)), len(flat.queries), measure)


def scan_against_enumeration(data: Dataset, balls: Balls, sketches: np.ndarray) -> Rows:
    truth, rows = Truth(data, 10), len(data.base)
    flats = [FlatSearch(data.base, sketches[:rows], data.queries, balls, width)
             for width in (SCAN_BITS, WIDTH)]
    for priority, paper in PAPER.items():
        tuners = [tuner_of(flat, truth, priority) for flat in flats]
        counts = [tuner.least_setting(GOAL) for tuner in tuners]
        seconds = least_times({at: partial(lambda at: tuners[at].measure(counts[at])[1], at)
                               for at in (0, 1)})
        yield [priority, *(cell for at in (0, 1) for cell in (
            f"{counts[at] / rows:.2%}", 1000 * seconds[at] / len(data.queries))),
            f"{seconds[0] / seconds[1]:.1f}x", paper]


def filtering_cost(data: Dataset, balls: Balls, sketches: np.ndarray) -> Rows:
    truth = Truth(data, 10)
    flat = FlatSearch(data.base, sketches[:len(data.base)], data.queries, balls, THREADED_WIDTH)
    tuners = [tuner_of(flat, truth, "score_1"), tuner_of(flat, truth, "conjunctive", 2)]
    for recall in (0.8, 0.9):
        counts = [int(tuner.least_setting(recall)) for tuner in tuners]
        seconds = least_times({
            0: partial(flat.filter_seconds, "score_1", counts[0], 1),
            **{threads: partial(flat.filter_seconds, "conjunctive", counts[1], threads)
               for threads in (1, 2)}})
        ms = [1000 * each / len(data.queries) for each in seconds.values()]
        yield [recall, counts[0], ms[0], counts[1], *ms[1:], f"{ms[1] / ms[2]:.2f}x"]


def measure_set(db: Connection, data: Dataset, sections: list[str]) -> None:
    balls = train(db, data, "qbp_balanced")
    sketches = balls.sketches(data.base)
    if "buckets" in sections:
        output.heading(f"{data.name}: buckets of {WIDTH} bits", server.describe(db) + ".")
        output.table(["method", "rows", "outside a ball", "empty", "with 10 rows or more"], buckets(
            {"qbp": train(db, data, "qbp").sketches(data.base), "qbp_balanced": sketches}))
    if "scan" in sections:
        output.heading(f"{data.name}: scanning {SCAN_BITS} bits and enumerating {WIDTH}",
                       f"At accuracy {GOAL}, for rows with 5% to 50% of another mixed in.")
        output.table(["priority", "scan: K", "ms", "enumeration: K", "ms", "speed-up",
                      "in the paper"],
                     scan_against_enumeration(with_mixed_queries(data.head(ROWS)), balls, sketches))
    if "threads" in sections:
        output.heading(f"{data.name}: listing candidates by {THREADED_WIDTH} bits",
                       "In the 2024 paper's Table 6 a second thread gives 1.4x to 1.6x.")
        output.table(["recall", "score_1: K", "ms", "conjunctive: K", "ms", "two threads",
                      "speed-up"], filtering_cost(data, balls, sketches))


def main() -> None:
    sections = ["buckets", "scan", "threads"]
    parser = datasets.argument_parser(__doc__, ["spectra", "densesift"], queries=200)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            if data.base.dtype != np.uint8:
                raise SystemExit(f"{data.name}: these experiments need vectors of bytes")
            measure_set(db, data.head(THREADED_ROWS), options.sections)


if __name__ == "__main__":
    main()
