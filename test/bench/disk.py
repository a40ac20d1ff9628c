"""Searches whose pages the kernel does not have. The server must be on this machine."""

import os
from pathlib import Path

import clients
import server
from searches import Search, Table
from server import Settings, scalar

WARMING_QUERIES, SINGLE_QUERIES = 100, 20
MOST_BUFFERS = 1 << 18
# No buffer survives so many rounds of the server's clock sweep.
CLOCK_ROUNDS = 6


def drop_from_kernel(table: Table) -> None:
    """The files of the table, its TOAST and their indexes, which a checkpoint has left clean."""
    folder = Path(scalar(table.db, "SHOW data_directory"))
    for path, in table.db.execute("""
            SELECT pg_relation_filepath(part)
            FROM pg_class heap, unnest(ARRAY[oid, reltoastrelid]) own, LATERAL (
                SELECT own UNION SELECT indexrelid FROM pg_index WHERE indrelid = own) p(part)
            WHERE heap.oid = %s::regclass AND part <> 0""", [table.name]):
        first = folder / path
        for segment in (first, *first.parent.glob(f"{first.name}.*")):
            with segment.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def flush_shared_buffers(table: Table) -> None:
    if not server.add_extension(table.db, "pg_prewarm"):
        raise SystemExit("this needs the extension pg_prewarm")
    pages = scalar(table.db, "SELECT setting::int FROM pg_settings WHERE name = 'shared_buffers'")
    if pages > MOST_BUFFERS:
        raise SystemExit("this needs a server with few shared buffers: see make bench-cold")
    with table.db.transaction(force_rollback=True):
        table.db.execute("CREATE UNLOGGED TABLE filler WITH (fillfactor = 10) AS "
                         f"SELECT repeat('x', 900) FROM generate_series(1, {2 * pages})")
        for _ in range(CLOCK_ROUNDS):
            table.db.execute("SELECT pg_prewarm('filler')")


def cold_ms(search: Search, settings: Settings, each_query: bool) -> float:
    """On a new connection, with the kernel's cache dropped once, or before each query."""
    values = clients.parameters(search)[:SINGLE_QUERIES if each_query else WARMING_QUERIES]
    total = 0.0
    flush_shared_buffers(search.table)
    with server.connect(settings) as db:
        db.pgconn.prepare(b"search", clients.statement(search))
        for number, value in enumerate(values):
            if each_query or number == 0:
                drop_from_kernel(search.table)
            total += clients.round_trip_ms(db.pgconn.exec_prepared, b"search", value)
    return total / len(values)
