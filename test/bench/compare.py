"""Measures sketchnn beside its peers in one server, and saves a JSON file for each data set.

report.py turns those files into tables and a plot.
"""

import argparse
import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import clients
import datasets
import disk
import report
import server
import tables
import turns
from contenders import LABELS, PGVECTOR_MAX_DIMENSIONS, Contender, contender
from datasets import Dataset
from output import RESULTS, progress
from searches import OPERATORS, Search, Table
from server import Connection, scalar
from truth import Truth
from tuning import Point

SECTIONS = ["search", "k100", "filter", "client", "connect", "concurrent", "pages", "insert"]
# For a server with few shared buffers.
COLD = "cold"
# A peer's cost of an insert is steady. sketchnn gets enough rows that its buckets split.
PEER_INSERTS, MOST_INSERTS = 500, 100_000

Result = dict[str, Any]


class Entry:
    """One contender's table and index on one data set."""

    def __init__(self, table: Table, who: Contender) -> None:
        self.table, self.who, self.db = table, who, table.db
        metric = table.data.metric
        self.search = Search(table, Truth(table.data, metric=metric), settings=who.settings,
                             distance=f"v {OPERATORS[metric]} {{}}")
        self.tuner = self.search.tuner(who.knob)
        # Results that wait for their "ms", each with the trial that measures it.
        self.untimed: list[tuple[Result, Callable[[], float]]] = []

    def timed_later(self, search: Search, point: Point, tuned: bool = True) -> Result:
        """A search of sketchnn is also timed without AVX-512, which its peers keep."""
        result = asdict(point)
        settings = {self.who.knob.name: point.setting} if tuned else {}
        if tuned and self.who.also_with_avx2:
            result["avx2"] = {}
            self.untimed.append((result["avx2"],
                                 partial(search.ms, {**settings, "sketchnn.simd": "avx2"})))
        self.untimed.append((result, partial(search.ms, settings)))
        return result

    def note(self, relation: str) -> Result:
        """What a kept table or index remembers, in its comment."""
        comment = scalar(self.db, "SELECT obj_description(to_regclass(%s), 'pg_class')", relation)
        return dict(json.loads(comment or "{}"))

    def remember(self, kind: str, relation: str, note: Result) -> None:
        self.db.execute(f"COMMENT ON {kind} {relation} IS $note${json.dumps(note)}$note$")

    def load(self, keep: bool) -> None:
        table = self.table
        content = {"rows": table.data.head(queries=0).fingerprint(), "storage": table.storage}
        if keep and self.note(table.name) == content:
            table.load_queries()
        else:
            self.remember("TABLE", table.load().name, content)

    def build(self, keep: bool) -> Result:
        table = self.table
        self.load(keep)
        if not (self.who.is_peer and self.note(table.index).get("using") == self.who.using):
            self.db.execute(f"DROP INDEX IF EXISTS {server.SCHEMA}.{table.index}")
            self.db.execute(f"VACUUM {table.name}")
            scalar(self.db, f"SELECT count(*) FROM {table.name}")
            self.remember("INDEX", table.index, {
                "using": self.who.using, "seconds": table.build(self.who.using),
                "megabytes": table.index_megabytes()})
        return self.note(table.index)

    def tuned(self) -> server.Settings:
        return {**self.who.settings, self.who.knob.name: self.tuner.least_setting(0.95)}

    def measure_search(self) -> Result:
        result: Result = {str(goal): self.timed_later(self.search, self.tuner.best(goal))
                          for goal in (0.95, 0.99)}
        result["default"] = self.timed_later(self.search, self.search.point(quick=True), False)
        result["curve"] = [asdict(point) for point in self.tuner.curve(0.85)]
        if not self.who.is_peer:
            result["counters"] = self.search.counters(self.tuned())
        return result

    def measure_k100(self) -> Result:
        search = replace(self.search, k=100, most_queries=100)
        return self.timed_later(search, search.tuner(self.who.knob).best(0.95))

    def measure_filter(self) -> Result:
        data = self.table.data
        search = replace(self.search, judge=Truth(data, metric=data.metric, every=100), every=100,
                         settings={**self.who.settings, **self.who.settings_under_filter},
                         most_queries=100)
        tuner = search.tuner(self.who.knob)
        # An iterative scan that starts wider may end sooner.
        if self.who.extension == "vector":
            for ef_search in (40, 200, 1000):
                tuner.probe(self.who.knob.values[tuner.place(ef_search)])
        return self.timed_later(search, tuner.best(0.95, self.who.extension == "vector"))

    def measure_client(self) -> Result:
        result: Result = {}
        self.untimed.append((result, partial(clients.prepared_ms, self.search, self.tuned())))
        return result

    def measure_connect(self) -> Result:
        return clients.first_query_ms(self.search, self.tuned())

    def measure_concurrent(self) -> Result:
        return clients.queries_a_second(self.search, self.tuned())

    def measure_pages(self) -> Result:
        return self.search.pages(self.tuned())

    def measure_cold(self) -> Result:
        result: Result = {"once": {}, "each": {}}
        for name, timing in result.items():
            self.untimed.append((timing, partial(disk.cold_ms, self.search, self.tuned(),
                                                 name == "each")))
        return result

    def measure_insert(self) -> Result:
        """One statement, rolled back. A kept index is measured once, to leave few dead rows."""
        table, note = self.table, self.note(self.table.index)
        if "inserts" not in note:
            count = PEER_INSERTS if self.who.is_peer else len(table.data.base) // 2
            rows = datasets.mixtures(table.data.base, min(count, MOST_INSERTS), 0.2)
            with self.db.transaction(force_rollback=True):
                tables.load(self.db, "new_rows", rows, table.column_type)
                start = time.perf_counter()
                self.db.execute(f"INSERT INTO {table.name} SELECT * FROM new_rows")
                note["inserts"] = len(rows) / (time.perf_counter() - start)
            self.remember("INDEX", table.index, note)
        return {"rate": note["inserts"]}


def usable(db: Connection, name: str, who: Contender, data: Dataset) -> bool:
    if not server.add_extension(db, who.extension):
        missing = server.PEERS.get(who.extension, who.extension)
        print(f"Skipped {LABELS[name]}: {missing} is not installed.\n")
    elif who.extension == "vector" and data.base.shape[1] > PGVECTOR_MAX_DIMENSIONS:
        print(f"Skipped {LABELS[name]}: it takes at most {PGVECTOR_MAX_DIMENSIONS} dimensions.\n")
    else:
        return True
    return False


def entry_for(db: Connection, name: str, who: Contender, data: Dataset, storage: str) -> Entry:
    table = f"{data.name}_{len(data.base)}_{name}".replace("-", "_")
    return Entry(Table(db, table, data, who.column_type, storage), who)


def time_in_turns(entries: list[Entry]) -> None:
    untimed = [pair for entry in entries for pair in entry.untimed]
    for at, ms in turns.median_times({at: trial for at, (_, trial) in enumerate(untimed)}).items():
        untimed[at][0]["ms"] = ms
    for entry in entries:
        entry.untimed.clear()


def measure_set(db: Connection, data: Dataset, options: argparse.Namespace) -> Result:
    file = RESULTS / options.out / f"{data.name}.json"
    result: Result = {"name": data.name, "rows": len(data.base), "dimensions": data.base.shape[1],
                      "queries": len(data.queries), "storage": options.storage,
                      "fingerprint": data.fingerprint(), "contenders": {}}
    if options.keep and file.exists():
        earlier = json.loads(file.read_text())
        if all(earlier[key] == result[key] for key in ("fingerprint", "storage")):
            result = earlier

    with ExitStack() as cleanup:
        entries: dict[str, Entry] = {}
        for name in options.contenders:
            who = contender(name, data, options.index_options)
            if not usable(db, name, who, data):
                continue
            entries[name] = entry_for(db, name, who, data, options.storage)
            if not options.keep:
                cleanup.enter_context(entries[name].table)
            progress(f"{data.name}, {LABELS[name]}: load and build")
            result["contenders"].setdefault(name, {}).update(
                knob=who.knob.name, build=entries[name].build(options.keep))
        db.execute("CHECKPOINT")
        for entry in entries.values():
            entry.table.warm()
        for section in sorted(options.sections, key=[*SECTIONS, COLD].index):
            progress(f"{data.name}: {section}")
            for name, entry in entries.items():
                if section not in entry.who.skips:
                    result["contenders"][name][section] = getattr(entry, f"measure_{section}")()
            time_in_turns(list(entries.values()))
    result["machine"] = server.describe(db)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(result, indent=1))
    return result


def parse_options() -> argparse.Namespace:
    parser = datasets.argument_parser(__doc__, datasets.STANDARD_SETS, queries=300)
    parser.add_argument("--contenders", nargs="+", choices=LABELS,
                        default=["sketchnn_vector", "sketchnn_bare", "hnsw", "vchord",
                                 "vchord_residual"])
    parser.add_argument("--sections", nargs="*", choices=[*SECTIONS, COLD], default=SECTIONS,
                        help=f"what to measure besides the build (default: all but {COLD})")
    parser.add_argument("--storage", choices=["plain", "default"], default="plain",
                        help="storage mode of the column, for all contenders (default: plain)")
    parser.add_argument("--index-options", default="", metavar="TEXT",
                        help="for sketchnn's WITH clause")
    parser.add_argument("--keep", action="store_true",
                        help="leave the tables, reuse those left and the peers' indexes on them, "
                             "and add to the saved results")
    parser.add_argument("--out", type=Path, default=Path(),
                        help=f"folder for the results, absolute or under {RESULTS}")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            result = measure_set(db, data, options)
            if result["contenders"]:
                report.print_set(result)


if __name__ == "__main__":
    main()
