"""Searches of an index that is larger than the memory which its backend may use.

It needs Linux, a server on this machine, and the right to make a control group.
"""

import os
import random
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import clients
import datasets
import disk
import output
import server
import tables
from compare import Entry, entry_for, usable
from contenders import LABELS, contender
from processes import status
from server import Connection, scalar
from turns import median_times

GROUPS = Path("/sys/fs/cgroup")
CAP_MEGABYTES = 64
WARMING_QUERIES = 50
PAGE_BYTES = 8192


@contextmanager
def capped_connection(settings: server.Settings) -> Iterator[Connection]:
    """What the kernel caches for it counts against the cap. shared_buffers does not."""
    is_first_version = (GROUPS / "memory").is_dir()
    group = GROUPS / ("memory" if is_first_version else "") / f"sketchnn_bench_{os.getpid()}"
    try:
        group.mkdir()
    except OSError as error:
        raise SystemExit(f"cannot make a control group: {error}") from None
    try:
        limit = group / ("memory.limit_in_bytes" if is_first_version else "memory.max")
        limit.write_text(str(CAP_MEGABYTES << 20))
        with server.connect(settings) as db:
            (group / "cgroup.procs").write_text(str(db.info.backend_pid))
            yield db
    finally:
        while (group / "cgroup.procs").read_text():
            time.sleep(0.01)
        group.rmdir()


def fill_shared_buffers(entry: Entry) -> None:
    """With sketchnn's buckets, or with a part of a peer's index."""
    table = entry.table
    disk.flush_shared_buffers(table)
    if entry.who.is_peer:
        entry.db.execute("""
            SELECT pg_prewarm(%(index)s, last_block => least(setting::int, relpages - 1))
            FROM pg_settings, pg_class WHERE name = 'shared_buffers' AND oid = %(index)s::regclass
            """, {"index": table.index})
        return
    for _ in range(disk.CLOCK_ROUNDS):
        entry.db.execute("SELECT sketchnn_prewarm(%s)", [table.index])


def capped_ms(entry: Entry, sleeps: list[float]) -> float:
    """Also notes how often the backend sleeps in a search. It does once after each."""
    table, values = entry.table, clients.parameters(entry.search)
    others = tables.binary_values(table.data.base[:WARMING_QUERIES], table.column_type)
    fill_shared_buffers(entry)
    disk.drop_from_kernel(table)
    with capped_connection(entry.tuned()) as db:
        db.pgconn.prepare(b"search", clients.statement(entry.search))
        search = partial(clients.round_trip_ms, db.pgconn.exec_prepared, b"search")
        for other in others:
            search(other.tobytes())
        before = status(db, "voluntary_ctxt_switches")
        ms = statistics.mean(map(search, values))
        sleeps.append((status(db, "voluntary_ctxt_switches") - before) / len(values) - 1)
    return ms


def page_read_ms(entry: Entry) -> float:
    """Of one page of the table, from the disk."""
    file = Path(scalar(entry.db, "SHOW data_directory"),
                scalar(entry.db, "SELECT pg_relation_filepath(%s)", entry.table.name))
    places = random.sample(range(0, file.stat().st_size, PAGE_BYTES), 200)
    disk.drop_from_kernel(entry.table)
    with file.open("rb") as opened:
        start = time.perf_counter()
        for place in places:
            os.pread(opened.fileno(), PAGE_BYTES, place)
        return 1000 * (time.perf_counter() - start) / len(places)


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["large"], queries=100)
    parser.set_defaults(rows=2_000_000)
    parser.add_argument("--contenders", nargs="+", choices=LABELS,
                        default=["sketchnn_vector", "sketchnn_bare", "hnsw"])
    parser.add_argument("--storage", choices=["plain", "default"], default="plain")
    parser.add_argument("--keep", action="store_true",
                        help="leave the tables, and reuse those left with the peers' indexes")
    options = parser.parse_args()
    for data in datasets.chosen(options):
        with server.open_database() as db, ExitStack() as cleanup:
            db.execute("SET maintenance_work_mem = '4GB'")
            entries = {name: entry_for(db, name, who, data, options.storage)
                       for name in options.contenders
                       if usable(db, name, who := contender(name, data), data)}
            for entry in entries.values():
                if not options.keep:
                    cleanup.enter_context(entry.table)
                entry.build(options.keep)
                entry.tuned()
            db.execute("CHECKPOINT")
            sleeps: dict[str, list[float]] = {name: [] for name in entries}
            ms = median_times({
                "page": partial(page_read_ms, next(iter(entries.values()))),
                **{name: partial(capped_ms, entry, sleeps[name])
                   for name, entry in entries.items()}})
            output.heading(f"Larger than memory: {data.name}", (
                f"{len(data.base):,} rows at recall@10 0.95, with {CAP_MEGABYTES} MB beside "
                f"shared_buffers. Reading a page takes {ms['page']:.3f} ms. "
                f"{server.describe(db)}."))
            output.table(["index", "MB", "ms", "in reads of one page", "times asleep"],
                         [[LABELS[name], entry.table.index_megabytes(), ms[name],
                           ms[name] / ms["page"], statistics.median(sleeps[name])]
                          for name, entry in entries.items()])


if __name__ == "__main__":
    main()
