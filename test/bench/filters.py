"""Searches under filters, with key columns, with bounds and in other forms, over a plain one."""

import argparse
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

import datasets
import output
import server
from contenders import LABELS, Contender, contender
from datasets import Dataset
from labels import Labels, make_labels, store_labels
from searches import OPERATORS, SEQUENTIAL_SCAN, Search, Table
from server import Connection, Settings
from truth import distances, rough_order
from tuning import STRIDE
from turns import least_times

SHARES = (0.1, 0.01, 0.001)
PEERS = ["hnsw", "vchord"]
SLOW_QUERIES, SLOW_MS = 10, 50
SECTIONS = ["indexed", "unindexed", "forms", "keys"]
# The planner chooses as it would for a user.
USUAL: Settings = {"enable_seqscan": "on"}

Passing = Callable[[int], np.ndarray]


@dataclass
class Case:
    """In where and order, {d} is the distance. passing gives a query's rows as a mask."""

    title: str
    where: str
    passing: Passing
    order: str = "{d}"


class Referee:
    """Recall among the rows that pass, by brute force. A short answer loses what it lacks."""

    def __init__(self, data: Dataset, order: np.ndarray, passing: Passing) -> None:
        self.data, self.order, self.passing = data, order, passing
        self.truths: dict[int, np.ndarray] = {}

    def truth(self, query: int, k: int) -> np.ndarray:
        if query not in self.truths:
            ids = np.flatnonzero(self.passing(query))
            near = ids[np.argsort(self.order[query, ids])[:2 * k]]
            self.truths[query] = np.sort(self.distances(query, near))[:k]
        return self.truths[query]

    def distances(self, query: int, ids: np.ndarray) -> np.ndarray:
        return distances(self.data.base[ids], self.data.queries[query], self.data.metric)

    def recall(self, answers: Sequence[Sequence[int]], k: int) -> float:
        hits = wanted = 0
        for query, answer in enumerate(answers):
            truth, ids = self.truth(query, k), np.array(answer, np.int64)
            if not self.passing(query)[ids].all():
                raise SystemExit(f"query {query} returned a row that does not pass")
            if len(truth):
                hits += (self.distances(query, ids) <= truth[-1] + 1e-6 * abs(truth[-1])).sum()
            wanted += len(truth)
        return hits / wanted if wanted else 1.0


@dataclass
class CaseSearch(Search):
    case: Case = field(kw_only=True)

    def select(self, query: str) -> str:
        text = (f"SELECT id FROM {self.table.name} t WHERE {self.case.where} "
                f"ORDER BY {self.case.order} LIMIT {self.k}")
        return text.replace("{d}", f"(t.{self.distance.format(query)})")


def fixed(title: str, where: str, mask: np.ndarray, order: str = "{d}") -> Case:
    return Case(title, where, lambda _: mask, order)


def indexed_cases(labels: Labels) -> list[Case]:
    rows = labels.rows
    cases = [fixed(f"{share:.1%}, {title}", f"{column} < {cut}", rows[column] < cut)
             for column, title in (("scatter", "scattered"), ("topic", "together"))
             for share in SHARES for cut in [round(share * len(rows[column]))]]
    pages = np.random.default_rng(1).choice(np.unique(rows["source"]), 10, replace=False)
    return [*cases,
            fixed("ten values of source", f"source IN ({', '.join(map(str, pages))})",
                  np.isin(rows["source"], pages)),
            fixed("1.0%, by a GIN index", "ARRAY[category] @> ARRAY[7]", rows["category"] == 7)]


def unindexed_cases(labels: Labels) -> list[Case]:
    scatter = labels.rows["scatter"]
    return [fixed("no row passes", "scatter + 0 = -1", scatter < 0),
            fixed("five rows pass", "scatter + 0 < 5", scatter < 5),
            fixed("five rows join", "scatter + 0 IN (TABLE few)", scatter < 5)]


def form_cases(data: Dataset, order: np.ndarray) -> list[Case]:
    """The bounds are quantiles of the distance to the queries' nearest rows."""
    everything = np.ones(len(data.base), bool)
    nearest = [distances(data.base[[line.argmin()]], query, data.metric)[0]
               for line, query in zip(order, data.queries)]

    def within(bound: float, query: int) -> np.ndarray:
        near = np.argpartition(order[query], 1000)[:1000]
        mask = ~everything
        mask[near] = distances(data.base[near], data.queries[query], data.metric) < bound
        return mask

    none, half = 0.99 * min(nearest), float(np.median(nearest))
    return [Case("a bound that no row meets", f"{{d}} < {none}", partial(within, none)),
            Case("a bound that half of the queries meet", f"1 - {{d}} > {1 - half}",
                 partial(within, half)),
            fixed("ORDER BY 1 - distance DESC", "true", everything, "1 - {d} DESC"),
            fixed("ORDER BY distance, id", "true", everything, "{d}, id")]


def key_cases(labels: Labels) -> dict[str, list[Case]]:
    """By the index's columns."""
    rows, asked = labels.rows, labels.queries
    everything = np.ones(len(rows["day"]), bool)

    def own(column: str, title: str) -> list[Case]:
        return [Case(title, f"t.{column} = q.{column}",
                     lambda query: np.asarray(rows[column] == asked[column][query])),
                fixed(f"{title}, none named", "true", everything)]

    return {"few_tenants, {v}": own("few_tenants", "10 tenants"),
            "many_tenants, {v}": own("many_tenants", "100,000 uneven tenants"),
            "{v}, category, day, topic": [
                fixed("1% by =", "category = 7", rows["category"] == 7),
                fixed("1% by IN and a range", "category IN (1, 2, 3, 4, 5) AND day >= 800",
                      np.isin(rows["category"], range(1, 6)) & (rows["day"] >= 800)),
                fixed("1% that lie together", f"topic < {len(everything) // 100}",
                      rows["topic"] < len(everything) // 100)]}


class Experiment:
    def __init__(self, db: Connection, data: Dataset, cleanup: ExitStack, keep: bool) -> None:
        self.db, self.data, self.cleanup, self.keep = db, data, cleanup, keep
        base = np.asarray(data.base, np.float32)
        self.order = rough_order(base, data.queries.astype(np.float32), data.metric)
        self.labels = make_labels(data)
        with_vector = all(server.add_extension(db, name) for name in ("vector", "sketchnn_vector"))
        self.us = contender("sketchnn_vector" if with_vector else "sketchnn", data)
        self.table = self.labelled("sketchnn", self.us, self.us.using)
        self.plain = self.search(self.table, fixed("", "true", np.ones(len(base), bool)))

    def labelled(self, name: str, who: Contender, using: str, indexed: bool = True) -> Table:
        table = Table(self.db, f"filters_{self.data.name}_{name}".replace("-", "_"), self.data,
                      who.column_type)
        if not self.keep:
            self.cleanup.enter_context(table)
        if not (self.keep and server.scalar(self.db, "SELECT to_regclass(%s)", table.index)):
            output.progress(f"{self.data.name}, {name}: load and build")
            store_labels(table.load(), self.labels, indexed)
            table.build(using)
        table.warm()
        return table

    def search(self, table: Table, case: Case) -> CaseSearch:
        return CaseSearch(table, Referee(self.data, self.order, case.passing), settings=USUAL,
                          distance=f"v {OPERATORS[self.data.metric]} {{}}", checks_plan=False,
                          case=case)

    def peer_trial(self, table: Table, who: Contender, case: Case) -> Callable[[], float]:
        """Through its own index, at the least setting that gives a recall of 0.95."""
        settings: Settings = {**who.settings, **who.settings_under_filter, "enable_sort": "off"}
        search = replace(self.search(table, case), settings=settings, most_queries=SLOW_QUERIES)
        tuner = search.tuner(who.knob)
        values, at = who.knob.values, tuner.place(who.knob.first_guess)
        if tuner.probe(values[at]).ms < SLOW_MS:
            return partial(search.ms, {who.knob.name: tuner.least_setting(0.95)})
        # Such a search reads on until rows pass, so a lower setting saves nothing.
        while tuner.probe(values[at]).recall < 0.95 and at < len(values) - 1:
            at = min(at + STRIDE, len(values) - 1)
        return partial(search.ms, {who.knob.name: values[at]})

    def row(self, table: Table, case: Case,
            rivals: dict[str, Callable[[], float]]) -> list[object]:
        search = self.search(table, case)
        ms = least_times({"plain": self.plain.ms, "case": search.ms, **rivals})
        return [case.title, f"{search.measure()[0]:.3f}", ms["case"],
                f"{ms['case'] / ms['plain']:.1f}x",
                *(f"{output.number(ms[name] / ms['case'])}x" for name in rivals)]

    def report(self, title: str, rivals: Sequence[str], rows: list[list[object]]) -> None:
        output.heading(f"{self.data.name}: {title}")
        output.table(["case", "recall@10", "ms", "over the plain search",
                      *(f"lead over {name}" for name in rivals)], rows)

    def indexed(self, peer_names: Sequence[str]) -> None:
        peers = {}
        for name in peer_names:
            who = contender(name, self.data)
            if server.add_extension(self.db, who.extension):
                peers[LABELS[name]] = self.labelled(name, who, who.using), who
            else:
                print(f"Skipped {LABELS[name]}: it is not installed.\n")
        rows = []
        for case in indexed_cases(self.labels):
            sort = replace(self.search(self.table, case), most_queries=SLOW_QUERIES)
            rivals = {name: self.peer_trial(*peer, case) for name, peer in peers.items()}
            rows.append(self.row(self.table, case, {
                "a sort": partial(sort.ms, {"enable_indexscan": "off"}), **rivals}))
            output.progress(" | ".join(map(output.cell, rows[-1])))
        self.report("filters that other indexes answer", ["a sort", *peers], rows)

    def unindexed(self) -> None:
        self.db.execute("CREATE TEMP TABLE few AS SELECT generate_series(0, 4) n; ANALYZE few")
        rows = []
        for case in unindexed_cases(self.labels):
            search = replace(self.search(self.table, case), most_queries=SLOW_QUERIES)
            ms = least_times({"ours": search.ms, "scan": partial(search.ms, SEQUENTIAL_SCAN)})
            rows.append([case.title, f"{search.measure()[0]:.3f}", ms["ours"],
                         f"{ms['ours'] / ms['scan']:.2f}x"])
        self.db.execute("DROP TABLE few")
        output.heading(f"{self.data.name}: filters that no index answers")
        output.table(["case", "recall@10", "ms", "over a sequential scan"], rows)

    def forms(self) -> None:
        self.report("bounds and other orders", [],
                    [self.row(self.table, case, {}) for case in form_cases(self.data, self.order)])

    def keys(self) -> None:
        rows = []
        column = self.us.using.removeprefix("sketchnn (").removesuffix(")")
        for number, (columns, cases) in enumerate(key_cases(self.labels).items()):
            using = f"sketchnn ({columns.format(v=column)})"
            table = self.labelled(f"keys{number}", self.us, using, indexed=False)
            rows += [self.row(table, case, {}) for case in cases]
        self.report("key columns", [], rows)


def parse_options() -> argparse.Namespace:
    parser = datasets.argument_parser(__doc__, ["manuals"], queries=200)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--peers", nargs="*", choices=LABELS, default=PEERS)
    parser.add_argument("--keep", action="store_true", help="leave the tables, and reuse them")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            with ExitStack() as cleanup:
                experiment = Experiment(db, data, cleanup, options.keep)
                sections: dict[str, Callable[[], None]] = {
                    "indexed": partial(experiment.indexed, options.peers),
                    "unindexed": experiment.unindexed, "forms": experiment.forms,
                    "keys": experiment.keys}
                for section in options.sections:
                    sections[section]()


if __name__ == "__main__":
    main()
