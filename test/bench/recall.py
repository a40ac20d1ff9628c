"""The recall that is reached for the recall that is asked, and what it costs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import datasets
import output
import server
from datasets import Dataset
from searches import OPERATORS, SEQUENTIAL_SCAN, Search, Table
from server import Connection, Settings
from truth import Truth
from tuning import Point, candidates_knob

# What is asked, with the least recall that is promised for it.
REQUESTS: dict[str, tuple[Settings, float]] = {
    "0.8": ({"sketchnn.recall": 0.8}, 0.78),
    "0.9": ({"sketchnn.recall": 0.9}, 0.88),
    "default": ({}, 0.94),
    "0.99": ({"sketchnn.recall": 0.99}, 0.97),
    "1": ({"sketchnn.recall": 1}, 1),
}
# Each LIMIT, with the most queries that are run for it.
LIMITS = {1: None, 10: None, 100: 100, 1000: 30}
EXACT_QUERIES = 10
OTHER_DISTANCE_ROWS, OTHER_DISTANCE_QUERIES = 50_000, 100


def requested(search: Search) -> Iterator[str]:
    for settings, least in REQUESTS.values():
        chosen = replace(search, most_queries=EXACT_QUERIES) if least == 1 else search
        point = chosen.point(settings, quick=True)
        yield f"{point}{'' if point.recall >= least else ' (too low)'}"


def comparison(title: str, ours: Point, other: Point, target: str) -> list[object]:
    return [title, ours, other, f"{ours.ms / other.ms:.2f}x", target]


def by_request(db: Connection, data: Dataset) -> None:
    with Table(db, "items", data) as table:
        table.load().build()
        table.warm()
        truth = Truth(data, depth=max(LIMITS))
        output.table(["sketchnn.recall", *REQUESTS],
                     [[f"LIMIT {k}", *requested(Search(table, truth, k, most_queries=queries))]
                      for k, queries in LIMITS.items()])

        search, few = Search(table, truth), Search(table, truth, most_queries=EXACT_QUERIES)
        default = search.point()
        by_hand = search.tuner(candidates_knob(len(data.base))).best(default.recall)
        output.table(["", "this", "the other", "time ratio", "target"], [
            comparison(f"default, against candidates = {by_hand.setting}", default, by_hand,
                       "at most 1.5x"),
            comparison("recall = 1, against a sequential scan", few.point({"sketchnn.recall": 1}),
                       few.point(SEQUENTIAL_SCAN, quick=True), "under 1x")])


def other_distances(db: Connection, data: Dataset) -> Iterator[list[str]]:
    lengths = np.random.default_rng(1).lognormal(size=(len(data.base), 1))
    uneven = replace(data, base=(data.base * lengths).astype(np.float32))
    cases = [("real", metric, data, "") for metric in ("l1", "cosine", "ip")]
    cases.append(("real", "ip", uneven, ", log-normal lengths"))
    if data.base.dtype == np.uint8:
        cases += [("bytea", metric, data, "") for metric in ("l2", "l1")]
    for element, metric, rows, remark in cases:
        operator_class = f"{element}_{metric}_ops"
        with Table(db, "items", rows, "real[]" if element == "real" else element) as table:
            table.load().build(f"sketchnn (v {operator_class})")
            search = Search(table, Truth(rows, 10, metric), distance=f"v {OPERATORS[metric]} {{}}")
            yield [operator_class + remark, *requested(search)]


def main() -> None:
    sections = ["request", "distances"]
    parser = datasets.argument_parser(__doc__, datasets.STANDARD_SETS, queries=300)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            output.heading(f"Recall by request: {data.name}",
                           f"{len(data.base):,} rows. {server.describe(db)}.")
            if "request" in options.sections:
                by_request(db, data)
            if "distances" in options.sections:
                part = data.head(OTHER_DISTANCE_ROWS, OTHER_DISTANCE_QUERIES)
                output.table([f"{len(part.base):,} rows, LIMIT 10", *REQUESTS],
                             other_distances(db, part))


if __name__ == "__main__":
    main()
