"""One search as an application sends it: the vector as text, and back come a text and a score.

The limit for any index is that statement fetching the ten rows by their key.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from psycopg import pq

import datasets
import output
import server
from compare import Entry, entry_for, usable
from contenders import LABELS, contender
from datasets import Dataset
from searches import OPERATORS, Table
from server import Connection, Settings
from turns import rounds

OURS, AVX2, LIMIT = "sketchnn_vector", "sketchnn with AVX2", "the limit"
CONTENDERS = [OURS, "hnsw", "hnsw_strong", "vchord", "vchord_residual"]

Trials = dict[tuple[str, bool], Callable[[], float]]


def statement(table: Table, where: str = "") -> bytes:
    distance = f"v {OPERATORS[table.data.metric]} $1::{table.column_type}"
    return (f"SELECT id, body, 1 - ({distance}) AS score FROM {table.name} {where} "
            f"ORDER BY {distance} LIMIT 10").encode()


def text_parameters(data: Dataset) -> list[list[bytes]]:
    return [[f"[{','.join(map(str, query))}]".encode()] for query in data.queries]


def mean_ms(execute: Callable[[list[bytes]], pq.abc.PGresult], calls: list[list[bytes]]) -> float:
    """By libpq directly, which keeps Python's share small."""
    start = time.perf_counter()
    for parameters in calls:
        if (result := execute(parameters)).ntuples != 10:
            raise SystemExit(result.error_message.decode() or "an answer is short")
    return 1000 * (time.perf_counter() - start) / len(calls)


def trials_of(cleanup: ExitStack, name: str, text: bytes, calls: list[list[bytes]],
              settings: Settings) -> Trials:
    """Not prepared, and prepared."""
    connection = cleanup.enter_context(server.connect(settings)).pgconn
    connection.prepare(b"search", text)
    return {(name, False): partial(mean_ms, partial(connection.exec_params, text), calls),
            (name, True): partial(mean_ms, partial(connection.exec_prepared, b"search"), calls)}


def ready(cleanup: ExitStack, entry: Entry, keep: bool) -> Entry:
    if not keep:
        cleanup.enter_context(entry.table)
    entry.load(keep)
    entry.db.execute(f"CREATE UNIQUE INDEX IF NOT EXISTS {entry.table.name}_key "
                     f"ON {entry.table.name} (id)")
    return entry


def all_trials(cleanup: ExitStack, db: Connection, data: Dataset,
               options: argparse.Namespace) -> Trials:
    calls = text_parameters(data)
    trials: Trials = {}
    for name in options.contenders:
        if not usable(db, name, who := contender(name, data), data):
            continue
        output.progress(f"{data.name}: {LABELS[name]}")
        entry = ready(cleanup, entry_for(db, name, who, data, "default"), options.keep)
        entry.build(options.keep)
        add = partial(trials_of, cleanup, text=statement(entry.table), calls=calls)
        trials |= add(LABELS[name], settings=entry.tuned())
        if name != OURS:
            continue
        trials |= add(AVX2, settings={**entry.tuned(), "sketchnn.simd": "avx2"})
        bare = ready(cleanup, entry_for(db, "bare", who, data, "default"), options.keep).table
        keys = [f"{{{','.join(map(str, ids))}}}".encode() for ids in entry.search.run()[0]]
        trials |= trials_of(cleanup, LIMIT, statement(bare, "WHERE id = ANY ($2::int[])"),
                            [[*call, key] for call, key in zip(calls, keys)], {})
    db.execute("CHECKPOINT")
    return trials


def print_times(trials: Trials) -> None:
    """A ratio is the median of those within a round."""
    times = rounds(trials, seconds=40)

    def over(name: str, other: str, is_prepared: bool) -> str:
        pairs = zip(times[name, is_prepared], times[other, is_prepared])
        return f"{statistics.median(above / below for above, below in pairs):.2f}x"

    output.table(
        ["at recall@10 0.95", *(f"{title}{way}" for way in ("", ", prepared")
                                for title in ("ms", "over the limit", "over sketchnn"))],
        [[name, *(cell for is_prepared in (False, True) for cell in (
            statistics.median(times[name, is_prepared]), over(name, LIMIT, is_prepared),
            over(name, LABELS[OURS], is_prepared)))]
         for name in dict.fromkeys(name for name, _ in trials)])


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["manuals", "sentences-1536"], queries=300)
    parser.add_argument("--contenders", nargs="+", choices=LABELS, default=CONTENDERS)
    parser.add_argument("--keep", action="store_true",
                        help="leave the tables, and reuse those left with the peers' indexes")
    options = parser.parse_args()
    options.contenders = list(dict.fromkeys([OURS, *options.contenders]))
    with server.open_database() as db:
        if not server.add_extension(db, "vector"):
            raise SystemExit("this benchmark needs pgvector, which is not installed")
        for data in datasets.chosen(options):
            with ExitStack() as cleanup:
                trials = all_trials(cleanup, db, data, options)
                output.heading(f"In a client: {data.name}", f"{server.describe(db)}.")
                print_times(trials)


if __name__ == "__main__":
    main()
