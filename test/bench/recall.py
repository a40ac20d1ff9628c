"""The recall that is reached for the recall that is asked, with no calibration, and its cost."""

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

import datasets
import families
import hard_cases
import output
import server
from datasets import Dataset
from searches import OPERATORS, SEQUENTIAL_SCAN, Search, Table
from server import Connection, Settings
from truth import Truth
from tuning import candidates_knob, count_knob
from turns import least_times

METRICS = ["l2", "cosine", "ip"]
# Real queries may fall short of a request by this much.
SLACK = 0.01
# In a hard case: the least mean recall, and the greatest share of queries under a poor one.
LEAST_RECALL, POOR_RECALL, MOST_POOR = 0.93, 0.5, 0.05
MOST_TIME_RATIO = 1.5

COPIES = [5, 20, 100, 500]
# Cases that need tables of their own have at most so many rows.
SMALL_ROWS = 50_000
EXACT_QUERIES = 10
# Multiples of the least sketchnn.candidates at which sketchnn.rerank is tuned too.
MORE_CANDIDATES = [1, 1.3]
MOST_RERANK = 5000

Row = list[object]


def marked(text: str, met: bool) -> str:
    return text if met else f"{text} (missed)"


def time_ratio(ms: float, other_ms: float, most: float = MOST_TIME_RATIO) -> str:
    return marked(f"{ms / other_ms:.2f}x", ms <= most * other_ms)


def search_of(table: Table, truth: Truth, k: int = 10) -> Search:
    return Search(table, truth, k, distance=f"v {OPERATORS[truth.metric]} {{}}")


@contextmanager
def built_and_grown(db: Connection, data: Dataset,
                    built_on: int | None = None) -> Iterator[list[Table]]:
    """One index is built on so many of the rows, by default all, and the other on none."""
    with Table(db, "built", data) as built, Table(db, "grown", data) as grown:
        for table, rows in ((built, len(data.base[:built_on])), (grown, 0)):
            table.grow(rows, f"sketchnn (v real_{data.metric}_ops)")
            table.warm()
        yield [built, grown]


def requested(search: Search, requests: Sequence[float]) -> Iterator[str]:
    for request in requests:
        recall, _ = search.measure({"sketchnn.recall": request})
        yield marked(f"{recall:.3f}", recall >= round(request - SLACK, 9))


def by_request(pair: list[Table], options: argparse.Namespace) -> Iterator[Row]:
    data = pair[0].data
    truth = Truth(data, max(options.limits), data.metric)
    for k in options.limits:
        yield [data.metric, k, *(cell for table in pair
                                 for cell in requested(search_of(table, truth, k),
                                                       options.requests))]


def hard_case(title: str, pair: list[Table], data: Dataset) -> Row:
    """The tables have the rows of data, and are asked its queries at the default settings."""
    truth = Truth(data, 10, data.metric)
    row: Row = [title]
    for table in pair:
        asked = replace(table, data=data)
        asked.load_queries()
        answers, seconds = search_of(asked, truth).run()
        table.load_queries()
        hits = truth.hits(answers, 10)
        recall, poor = round(hits.mean(), 9), (hits < POOR_RECALL).mean()
        row += [marked(f"{recall:.3f}", recall >= LEAST_RECALL),
                marked(f"{poor:.1%}", poor <= MOST_POOR), 1000 * seconds / len(answers)]
    return row


def hard_rows(db: Connection, data: Dataset, sections: list[str]) -> Iterator[Row]:
    for copies in COPIES if "groups" in sections else []:
        grouped = hard_cases.in_groups(data, copies)
        with built_and_grown(db, grouped) as pair:
            yield hard_case(f"{len(data.base):,} rows in groups of {copies}", pair, grouped)
    if "drift" in sections:
        before = 2 * len(data.base) // 3
        drifted = hard_cases.drifted(data, before)
        with built_and_grown(db, drifted, before) as pair:
            title = f"{before:,} rows, then {len(data.base) - before:,} others"
            yield hard_case(f"{title}: new queries", pair, drifted)
            yield hard_case("the same: old queries", pair, replace(drifted, queries=data.queries))


def hand_set_efforts(search: Search, recall: float) -> list[Settings]:
    """Settings that just reach the recall: by candidates alone, and with rerank too."""
    rows = len(search.table.data.base)
    least = search.tuner(candidates_knob(rows)).least_setting(recall)
    efforts: list[Settings] = [{"sketchnn.candidates": least}]
    rerank = count_knob("sketchnn.rerank", search.k, MOST_RERANK, 4 * search.k)
    for factor in MORE_CANDIDATES:
        settings = {"sketchnn.candidates": round(factor * least)}
        tuner = replace(search, settings=settings).tuner(rerank)
        if (point := tuner.best(recall)).recall >= recall:
            efforts.append({**settings, rerank.name: point.setting})
    return efforts


def costs(pair: list[Table]) -> Iterator[Row]:
    data = pair[0].data
    built, grown = (search_of(table, Truth(data, 10, data.metric)) for table in pair)
    recall = built.measure()[0]
    by_hand = [replace(built, settings=effort) for effort in hand_set_efforts(built, recall)]
    searches = [built, grown, *by_hand]
    ms = least_times({at: search.ms for at, search in enumerate(searches)})
    best = min(range(2, len(searches)), key=ms.__getitem__)
    effort = ", ".join(f"{name.partition('.')[2]} = {value}"
                       for name, value in searches[best].settings.items())
    for title, this, other in ((f"default, against {effort}", 0, best),
                               ("grown from empty, against built", 1, 0)):
        yield [title, *(f"{searches[at].measure()[0]:.3f} in {output.number(ms[at])} ms"
                        for at in (this, other)),
               time_ratio(ms[this], ms[other]), f"at most {MOST_TIME_RATIO}x"]

    few = replace(built, most_queries=EXACT_QUERIES)
    exact = least_times({"index": partial(few.ms, {"sketchnn.recall": 1}),
                         "scan": partial(few.ms, SEQUENTIAL_SCAN)})
    yield ["recall = 1, against a sequential scan",
           f"{few.measure({'sketchnn.recall': 1})[0]:.3f} in {output.number(exact['index'])} ms",
           f"{output.number(exact['scan'])} ms", time_ratio(exact["index"], exact["scan"], 1),
           "under 1x"]


def other_classes(db: Connection, data: Dataset, requests: Sequence[float]) -> Iterator[Row]:
    lengths = np.random.default_rng(1).lognormal(size=(len(data.base), 1))
    uneven = replace(data, base=(data.base * lengths).astype(np.float32))
    cases = [("real", "l1", data, ""), ("real", "ip", uneven, ", log-normal lengths")]
    if data.base.dtype == np.uint8:
        cases += [("bytea", metric, data, "") for metric in ("l2", "l1")]
    for element, metric, rows, remark in cases:
        operator_class = f"{element}_{metric}_ops"
        with Table(db, "items", rows, "real[]" if element == "real" else element) as table:
            table.load().build(f"sketchnn (v {operator_class})")
            yield [operator_class + remark,
                   *requested(search_of(table, Truth(rows, 10, metric)), requests)]


def measure_set(db: Connection, data: Dataset, options: argparse.Namespace) -> None:
    sections, both = options.sections, ("built", "grown")
    reached: list[Row] = []
    hard: list[Row] = []
    times: list[Row] = []
    metrics = options.metrics if "request" in sections else []
    own = [data.metric] if "cost" in sections or "queries" in sections else []
    for metric in dict.fromkeys(own + metrics):
        output.progress(f"{data.name}, {metric}")
        with built_and_grown(db, replace(data, metric=metric)) as pair:
            if metric in metrics:
                reached += by_request(pair, options)
            if metric == data.metric and "cost" in sections:
                times += costs(pair)
            if metric == data.metric and "queries" in sections:
                hard += [hard_case(f"{kind} queries", pair, asked)
                         for kind, asked in [("real", data), *hard_cases.unlike_queries(data)]]
    if reached:
        output.heading("By request", f"The target is at most {SLACK} under the request.", level=3)
        output.table(["distance", "LIMIT", *(f"{index}, {request:g}" for index in both
                                             for request in options.requests)], reached)
    if times:
        output.heading("Cost", f"LIMIT 10 by {data.metric}, timed in turns.", level=3)
        output.table(["", "this", "the other", "time ratio", "target"], times)

    small = data.head(SMALL_ROWS)
    if hard := [*hard, *hard_rows(db, small, sections)]:
        output.heading("Hard cases", (
            f"Default settings, LIMIT 10 by {data.metric}. The targets are recall {LEAST_RECALL}, "
            f"and at most {MOST_POOR:.0%} of the queries under {POOR_RECALL}."), level=3)
        output.table(["", *(title for index in both
                            for title in (f"{index}: recall", f"under {POOR_RECALL}", "ms"))], hard)
    if "classes" in sections:
        output.heading("Other classes", f"{len(small.base):,} rows, LIMIT 10.", level=3)
        output.table(["", *(f"{request:g}" for request in options.requests)],
                     other_classes(db, small, options.requests))


def family_row(db: Connection, data: Dataset, options: argparse.Namespace) -> Row:
    """For each distance, the recall of a built and of a grown index that falls shortest."""
    row: Row = [data.name]
    for metric in OPERATORS:
        truth = Truth(data, 10, metric)
        with built_and_grown(db, replace(data, metric=metric)) as pair:
            row.append(", ".join(min(cells) for cells in zip(
                *(requested(search_of(table, truth), options.requests) for table in pair))))
    output.progress(" | ".join(map(str, row)))
    return row


def main() -> None:
    sections = ["request", "cost", "queries", "groups", "drift", "classes", "families"]
    parser = datasets.argument_parser(__doc__, datasets.STANDARD_SETS, queries=300)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    parser.add_argument("--metrics", nargs="+", choices=OPERATORS, default=METRICS,
                        help=f"of the section request (default: {' '.join(METRICS)})")
    parser.add_argument("--requests", nargs="+", type=float, default=[0.9, 0.95, 0.99],
                        metavar="RECALL", help="default: %(default)s")
    parser.add_argument("--limits", nargs="+", type=int, default=[1, 10, 100], metavar="LIMIT",
                        help="default: %(default)s")
    parser.add_argument("--families", default="", metavar="REGEX", help="of their names")
    options = parser.parse_args()
    with server.open_database() as db:
        if "families" in options.sections:
            output.heading("Recall: modelled families", (
                f"LIMIT 10, at requests of {', '.join(map(str, options.requests))}. The lower of a "
                f"built and a grown index. {server.describe(db)}."))
            output.table(["", *OPERATORS], [family_row(db, data, options)
                                            for data in families.families(options.queries)
                                            if re.search(options.families, data.name)])
        for data in datasets.chosen(options) if options.sections != ["families"] else []:
            output.heading(f"Recall: {data.name}", (
                f"{len(data.base):,} rows, {len(data.queries)} queries. {server.describe(db)}."))
            measure_set(db, data, options)


if __name__ == "__main__":
    main()
