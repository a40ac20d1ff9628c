"""The default index beside trees of pivots, and with a second thread."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import datasets
import output
import server
from datasets import Dataset
from searches import OPERATORS, Search, Table
from server import Connection
from truth import Truth
from tuning import RECALL_KNOB
from turns import least_times

GOAL = 0.95
TREES = ["method = principal", "method = qbp", "method = qbp, width = 16", "width = 1"]
LONG_SEARCHES = [("exact", 1, 10, 10), ("recall 0.999", 0.999, 10, 50),
                 ("LIMIT 1000", GOAL, 1000, 20), ("default", GOAL, 10, None)]

Rows = Iterator[list[object]]


def indexed(stack: ExitStack, db: Connection, data: Dataset, name: str, options: str) -> Search:
    table = stack.enter_context(Table(db, name, data)).load()
    table.build(f"sketchnn (v real_{data.metric}_ops)" + (f" WITH ({options})" if options else ""))
    table.warm()
    return Search(table, Truth(data, 10), distance=f"v {OPERATORS[data.metric]} {{}}")


def tuned(search: Search) -> Search:
    return replace(search, settings={
        RECALL_KNOB.name: search.tuner(RECALL_KNOB).least_setting(GOAL)})


def trees(default: Search) -> Rows:
    default = tuned(default)
    for options in TREES:
        with ExitStack() as stack:
            tree = tuned(indexed(stack, default.table.db, default.table.data, "tree", options))
            ms = least_times({"default": default.ms, "tree": tree.ms})
            yield [options, ms["tree"], f"{ms['tree'] / ms['default']:.1f}x",
                   f"{tree.counters()['rows'] / default.counters()['rows']:.1f}x"]


def threads(default: Search) -> Rows:
    for title, recall, k, queries in LONG_SEARCHES:
        search = replace(default, k=k, most_queries=queries, settings={RECALL_KNOB.name: recall})
        ms = least_times({count: partial(search.ms, {"sketchnn.search_threads": count})
                          for count in (1, 2)})
        yield [title, ms[1], ms[2], f"{ms[1] / ms[2]:.2f}x"]


def main() -> None:
    sections = ["trees", "threads"]
    parser = datasets.argument_parser(__doc__, ["fashion", "sift", "manuals"], queries=200)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    for data in datasets.chosen(options):
        with server.open_database() as db, ExitStack() as stack:
            default = indexed(stack, db, data, "balls", "")
            output.heading(f"Layouts: {data.name}", server.describe(db) + ".")
            if "trees" in options.sections:
                output.table([f"at recall@10 {GOAL}", "ms", "over the default",
                              "rows scored, over the default"], trees(default))
            if "threads" in options.sections:
                tree = indexed(stack, db, data, "tree", "method = qbp")
                for layout, search in (("balls", default), ("tree", tree)):
                    output.table([layout, "one thread, ms", "two", "speed-up"], threads(search))


if __name__ == "__main__":
    main()
