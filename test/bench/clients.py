"""A search as clients meet it: prepared, on a new connection, and beside another client."""

import itertools
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from psycopg import pq

import server
import tables
from searches import Search
from server import Connection, Settings

NEW_CONNECTIONS, LATER_QUERIES = 9, 15
CLIENT_ROUNDS, CLIENT_SECONDS = 11, 0.4


def parameters(search: Search) -> list[bytes]:
    table = search.table
    return [row.tobytes() for row in tables.binary_values(table.data.queries, table.column_type)]


def statement(search: Search) -> bytes:
    return search.select(f"$1::{search.table.column_type}").encode()


def round_trip_ms(execute: Callable[..., pq.abc.PGresult], command: bytes, value: bytes) -> float:
    """With a binary parameter, and by libpq directly, which keeps Python's share small."""
    start = time.perf_counter()
    result = execute(command, [value], param_formats=[pq.Format.BINARY])
    taken = time.perf_counter() - start
    if result.status != pq.ExecStatus.TUPLES_OK:
        raise SystemExit(result.error_message.decode())
    return 1000 * taken


def prepared_ms(search: Search, settings: Settings) -> float:
    values = parameters(search)
    with server.connect(settings) as db:
        db.pgconn.prepare(b"search", statement(search))
        # The first round pays for the new connection.
        return min(statistics.mean(round_trip_ms(db.pgconn.exec_prepared, b"search", value)
                                   for value in values) for _ in range(2))


def first_query_ms(search: Search, settings: Settings) -> dict[str, float]:
    """Median round trip, planning included, of a connection's first query and of later ones."""
    values = itertools.cycle(parameters(search))
    first, later = [], []
    for _ in range(NEW_CONNECTIONS):
        with server.connect(settings) as db:
            times = [round_trip_ms(db.pgconn.exec_params, statement(search), next(values))
                     for _ in range(1 + LATER_QUERIES)]
        first.append(times[0])
        later.extend(times[1:])
    return {"first": statistics.median(first), "later": statistics.median(later)}


def queries_a_second(search: Search, settings: Settings) -> dict[str, float]:
    """Of one client and of two, in the round with the median ratio.

    The two go through the queries from opposite ends. Only a count comes back, or reading the
    answers in Python would take a core from the server.
    """
    def work(db: Connection, descending: bool) -> float:
        start, rounds = time.perf_counter(), 0
        while time.perf_counter() - start < CLIENT_SECONDS:
            db.execute(f"SELECT count(ids) FROM ({search.statement(descending)}) answers (ids)")
            rounds += 1
        return rounds * search.count / (time.perf_counter() - start)

    with server.connect(settings) as a, server.connect(settings) as b, \
            ThreadPoolExecutor(2) as pool:
        rates = [(sum(pool.map(work, (a, b), (False, True))), work(a, False))
                 for _ in range(CLIENT_ROUNDS)]
    two, one = sorted(rates, key=lambda pair: pair[0] / pair[1])[CLIENT_ROUNDS // 2]
    return {"two": two, "one": one}
