"""Measures sketchnn beside pgvector in one server, and saves a JSON file for each data set.

report.py turns those files into tables and a plot.
"""

import argparse
import json
import time
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import clients
import datasets
import report
import server
import tables
from contenders import LABELS, PGVECTOR_MAX_DIMENSIONS, Contender, contender
from datasets import Dataset
from output import RESULTS, progress
from searches import Search, Table
from server import Connection, scalar
from truth import Truth

SECTIONS = ["search", "k100", "filter", "client", "connect", "concurrent", "pages", "insert"]
# A peer's cost of an insert is steady. sketchnn gets enough rows that its buckets split.
PEER_INSERTS, MOST_INSERTS = 500, 100_000

Result = dict[str, Any]


class Entry:
    """One contender's table and index on one data set."""

    def __init__(self, table: Table, who: Contender) -> None:
        self.table, self.who, self.db = table, who, table.db
        self.search = Search(table, Truth(table.data))
        self.tuner = self.search.tuner(who.knob)

    def note(self, relation: str) -> Result:
        """What a kept table or index remembers, in its comment."""
        comment = scalar(self.db, "SELECT obj_description(to_regclass(%s), 'pg_class')", relation)
        return dict(json.loads(comment or "{}"))

    def remember(self, kind: str, relation: str, note: Result) -> None:
        self.db.execute(f"COMMENT ON {kind} {relation} IS $note${json.dumps(note)}$note$")

    def build(self, keep: bool) -> Result:
        table = self.table
        content = {"rows": table.data.head(queries=0).fingerprint(), "storage": table.storage}
        if keep and self.note(table.name) == content:
            table.load_queries()
        else:
            self.remember("TABLE", table.load().name, content)
        if not (self.who.is_peer and self.note(table.index).get("using") == self.who.using):
            self.db.execute(f"DROP INDEX IF EXISTS {server.SCHEMA}.{table.index}")
            self.db.execute(f"VACUUM {table.name}")
            scalar(self.db, f"SELECT count(*) FROM {table.name}")
            self.remember("INDEX", table.index, {
                "using": self.who.using, "seconds": table.build(self.who.using),
                "megabytes": table.index_megabytes()})
        return self.note(table.index)

    def tuned(self) -> server.Settings:
        return {self.who.knob.name: self.tuner.least_setting(0.95)}

    def measure_search(self) -> Result:
        result: Result = {str(goal): asdict(self.tuner.best(goal)) for goal in (0.95, 0.99)}
        result["default"] = asdict(self.search.point())
        result["curve"] = [asdict(point) for point in self.tuner.curve(0.85)]
        if not self.who.is_peer:
            result["counters"] = self.search.counters(self.tuned())
        return result

    def measure_k100(self) -> Result:
        search = Search(self.table, self.search.judge, k=100, most_queries=100)
        return asdict(search.tuner(self.who.knob).best(0.95))

    def measure_filter(self) -> Result:
        search = Search(self.table, Truth(self.table.data, every=100), every=100,
                        settings=self.who.settings_under_filter, most_queries=100)
        tuner = search.tuner(self.who.knob)
        # An iterative scan that starts wider may end sooner.
        if self.who.is_peer:
            for ef_search in (40, 200, 1000):
                tuner.probe(self.who.knob.values[tuner.place(ef_search)])
        return asdict(tuner.best(0.95))

    def measure_client(self) -> Result:
        return {"ms": clients.prepared_ms(self.search, self.tuned())}

    def measure_connect(self) -> Result:
        return clients.first_query_ms(self.search, self.tuned())

    def measure_concurrent(self) -> Result:
        return clients.queries_a_second(self.search, self.tuned())

    def measure_pages(self) -> Result:
        return self.search.pages(self.tuned())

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
        missing = "pgvector" if who.is_peer else who.extension
        print(f"Skipped {LABELS[name]}: {missing} is not installed.\n")
    elif who.is_peer and data.base.shape[1] > PGVECTOR_MAX_DIMENSIONS:
        print(f"Skipped {LABELS[name]}: it takes at most {PGVECTOR_MAX_DIMENSIONS} dimensions.\n")
    else:
        return True
    return False


def measure_set(db: Connection, data: Dataset, options: argparse.Namespace) -> Result:
    file = RESULTS / options.out / f"{data.name}.json"
    result: Result = {"name": data.name, "rows": len(data.base), "dimensions": data.base.shape[1],
                      "queries": len(data.queries), "storage": options.storage,
                      "fingerprint": data.fingerprint(), "contenders": {}}
    if options.keep and file.exists():
        earlier = json.loads(file.read_text())
        if all(earlier[key] == result[key] for key in ("fingerprint", "storage")):
            result = earlier

    for name in options.contenders:
        who = contender(name, len(data.base), options.index_options)
        if not usable(db, name, who, data):
            continue
        with ExitStack() as cleanup:
            table = Table(db, f"{data.name}_{name}", data, who.column_type, options.storage)
            entry = Entry(table if options.keep else cleanup.enter_context(table), who)
            progress(f"{data.name}, {LABELS[name]}: load and build")
            measured = result["contenders"].setdefault(name, {})
            measured.update(knob=who.knob.name, build=entry.build(options.keep))
            table.warm()
            for section in sorted(set(options.sections) - set(who.skips), key=SECTIONS.index):
                progress(f"{data.name}, {LABELS[name]}: {section}")
                measured[section] = getattr(entry, f"measure_{section}")()
        result["machine"] = server.describe(db)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(result, indent=1))
    return result


def parse_options() -> argparse.Namespace:
    parser = datasets.argument_parser(__doc__, datasets.STANDARD_SETS, queries=300)
    parser.add_argument("--contenders", nargs="+", choices=LABELS,
                        default=["sketchnn", "hnsw", "ivfflat"])
    parser.add_argument("--sections", nargs="*", choices=SECTIONS, default=SECTIONS,
                        help="what to measure besides the build (default: all)")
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
