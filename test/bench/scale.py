"""Builds, searches and upkeep as the rows grow in number, and with little memory for the build."""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import clients
import datasets
import output
import server
import tables
from compare import Entry, entry_for, usable
from contenders import contender
from datasets import Dataset
from processes import private_megabytes, watched
from searches import Table
from server import Connection, scalar
from turns import median_times

INSERTS = 20_000
OURS = "sketchnn_vector"


@dataclass
class Built:
    """An index, tuned to a recall of 0.95."""

    entry: Entry
    trial: Callable[[], float]
    details: list[object]


@contextmanager
def alone(db: Connection, table: Table, index: str) -> Iterator[None]:
    """Meanwhile that is the table's only index, and has the usual name."""
    with db.transaction(force_rollback=True):
        for other in {"little", "ample"} - {index}:
            db.execute(f"DROP INDEX IF EXISTS {table.name}_{other}")
        db.execute(f"ALTER INDEX {table.name}_{index} RENAME TO {table.index}")
        yield


def build(entry: Entry, index: str, memory: str) -> Built:
    """In a backend of its own, whose peak is then that of one build."""
    table = entry.table
    with server.connect({"maintenance_work_mem": memory}) as db:
        seconds, peak = watched(db, partial(
            db.execute,
            f"CREATE INDEX {table.name}_{index} ON {table.name} USING {entry.who.using}"))
    with alone(entry.db, table, index):
        # First, since a local setting lasts until this transaction ends.
        default_recall = entry.search.measure()[0]
        entry.tuner.points.clear()
        tuned = entry.tuned()
        details = [entry.search.counters(tuned)["rows"], f"{default_recall:.3f}",
                   seconds, peak, table.index_megabytes()]

    def trial() -> float:
        with alone(entry.db, table, index):
            return entry.search.ms(tuned)

    return Built(entry, trial, details)


def print_growth(built: dict[tuple[int, str], Built], peers: dict[int, Entry]) -> None:
    ms = median_times({
        **{key: each.trial for key, each in built.items()},
        **{(size, "hnsw"): partial(peer.search.ms, peer.tuned()) for size, peer in peers.items()}})
    output.table(
        ["rows", "build's memory", "ms at recall@10 0.95", "rows scored", "default recall",
         "build, s", "its peak, MB", "index, MB", "lead over HNSW", "HNSW's build, s"],
        [[size, memory, ms[size, memory], *each.details,
          *([f"{ms[size, 'hnsw'] / ms[size, memory]:.1f}x",
             peers[size].note(peers[size].table.index)["seconds"]] if size in peers else ["", ""])]
         for (size, memory), each in built.items()])


def connection_figures(entry: Entry) -> list[object]:
    """The time of its searches 2 to 21, and what it holds after all."""
    with server.connect() as db:
        scalar(db, f"SELECT count(*) FROM {entry.table.queries}")
        before = private_megabytes(db)
        statement = clients.statement(entry.search)
        times = [clients.round_trip_ms(db.pgconn.exec_params, statement, value)
                 for value in clients.parameters(entry.search) * 5]
        return [sum(times[1:21]), private_megabytes(db) - before]


def upkeep_figures(entry: Entry, memory: str) -> list[object]:
    """Leaves the table with other rows."""
    table = entry.table
    entry.db.execute(f"COMMENT ON TABLE {table.name} IS NULL")
    with server.connect({"maintenance_work_mem": memory}) as db:
        check = watched(db, partial(scalar, db, f"SELECT sketchnn_check('{table.index}')"))
        db.execute(f"DELETE FROM {table.name} WHERE hashint4(id) % 100 = 0")
        # The table's own part is done first.
        db.execute(f"VACUUM (INDEX_CLEANUP off) {table.name}")
        vacuum, _ = watched(db, partial(db.execute, f"VACUUM (INDEX_CLEANUP on) {table.name}"))
        with db.transaction(force_rollback=True):
            tables.load(db, "new_rows", datasets.mixtures(table.data.base, INSERTS, 0.2),
                        table.column_type)
            start = time.perf_counter()
            db.execute(f"INSERT INTO {table.name} SELECT * FROM new_rows")
            return [INSERTS / (time.perf_counter() - start), vacuum, *check]


def measure_set(db: Connection, data: Dataset, options: argparse.Namespace) -> None:
    sizes = sorted({min(size, len(data.base)) for size in options.sizes})
    built: dict[tuple[int, str], Built] = {}
    peers: dict[int, Entry] = {}
    with ExitStack() as cleanup:
        def entry_of(name: str, size: int) -> Entry:
            entry = entry_for(db, name, contender(name, data), data.head(size), "plain")
            if not options.keep:
                cleanup.enter_context(entry.table)
            return entry

        for size in sizes:
            output.progress(f"{size:,} rows")
            entry = entry_of(OURS, size)
            entry.load(options.keep)
            db.execute(f"DROP INDEX IF EXISTS {entry.table.index}, {entry.table.name}_little, "
                       f"{entry.table.name}_ample")
            built[size, options.memory] = build(entry, "little", options.memory)
            if size == sizes[-1]:
                built[size, options.ample] = build(entry, "ample", options.ample)
            if size in options.hnsw_sizes:
                peers[size] = entry_of("hnsw", size)
                db.execute(f"SET maintenance_work_mem = '{options.ample}'")
                peers[size].build(options.keep)
        db.execute("CHECKPOINT")
        print_growth(built, peers)
        entries = {size: built[size, options.memory].entry for size in sizes}
        for table in (entry.table for entry in entries.values()):
            db.execute(f"DROP INDEX IF EXISTS {table.name}_ample; "
                       f"ALTER INDEX {table.name}_little RENAME TO {table.index}")
        output.table(
            ["rows", "a connection's searches 2 to 21, ms", "it then holds, MB", "inserts a second",
             "VACUUM of 1%, s", "sketchnn_check, s", "its peak, MB"],
            [[size, *connection_figures(entry), *upkeep_figures(entry, options.memory)]
             for size, entry in entries.items()])


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["large"], queries=300)
    parser.add_argument("--sizes", nargs="+", type=int,
                        default=[100_000, 200_000, 1_000_000, 2_000_000, 10_000_000])
    parser.add_argument("--hnsw-sizes", nargs="*", type=int, default=[200_000, 2_000_000])
    parser.add_argument("--memory", default="64MB", help="for sketchnn's builds (default: 64MB)")
    parser.add_argument("--ample", default="7GB",
                        help="for HNSW, and a second build on the most rows (default: 7GB)")
    parser.add_argument("--keep", action="store_true",
                        help="leave the tables, and reuse those left and HNSW's indexes on them")
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            if usable(db, OURS, contender(OURS, data), data):
                output.heading(f"Scale: {data.name}", f"{server.describe(db)}.")
                measure_set(db, data, options)


if __name__ == "__main__":
    main()
