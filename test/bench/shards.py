"""What a search costs as the same rows are spread over more shards of Citus.

One server holds all shards, and asks itself for them through connections, as it would a worker.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import client
import datasets
import output
import server
from contenders import contender
from datasets import Dataset
from searches import Table
from server import Connection, scalar
from truth import Truth
from turns import median_times

SETTINGS = {"citus.enable_local_execution": "off"}


def spread(cleanup: ExitStack, db: Connection, data: Dataset, shards: int) -> Table:
    """0 leaves an ordinary table."""
    who = contender("sketchnn_vector", data)
    table = cleanup.enter_context(Table(db, f"in_{shards}", data, who.column_type, "default"))
    table.load()
    if shards:
        db.execute(f"SELECT create_distributed_table('{table.name}', 'id', shard_count => {shards},"
                   " colocate_with => 'none')")
    table.build(who.using)
    return table


def measure_set(db: Connection, data: Dataset, counts: list[int]) -> None:
    calls = client.text_parameters(data)
    trials: dict[int, Callable[[], float]] = {}
    work: dict[int, list[object]] = {}
    with ExitStack() as cleanup:
        for shards in (0, *counts):
            table = spread(cleanup, db, data, shards)
            ask = partial(cleanup.enter_context(server.connect(SETTINGS)).pgconn.exec_params,
                          client.statement(table))
            answers = [[int(result.get_value(row, 0) or -1) for row in range(result.ntuples)]
                       for result in map(ask, calls)]
            scored = scalar(db, "SELECT sum(rows_scored) FROM sketchnn_stat_indexes "
                                "WHERE relname ~ %s", f"^{table.name}($|_)")
            work[shards] = [f"{Truth(data, metric=data.metric).recall(answers, 10):.3f}",
                            float(scored) / len(calls)]
            trials[shards] = partial(client.mean_ms, ask, calls)
        ms = median_times(trials)
    output.table(["shards", "recall@10", "rows scored", "ms", "over no Citus"],
                 [[shards or "none", *work[shards], ms[shards], f"{ms[shards] / ms[0]:.1f}x"]
                  for shards in ms])


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["sentences"], queries=200)
    parser.add_argument("--shards", nargs="+", type=int, default=[1, 4, 32])
    options = parser.parse_args()
    with server.open_database() as db:
        if not scalar(db, "SELECT current_setting('citus.version', true)"):
            raise SystemExit("this benchmark needs Citus, which is not installed")
        if not server.add_extension(db, "vector"):
            raise SystemExit("this benchmark needs pgvector, which is not installed")
        db.execute("CREATE EXTENSION IF NOT EXISTS citus")
        server.add_extension(db, "sketchnn_vector")
        node = (os.environ["PGHOST"], db.info.port)
        db.execute("SELECT citus_set_coordinator_host(%s, %s)", node)
        db.execute("SELECT citus_set_node_property(%s, %s, 'shouldhaveshards', true)", node)
        for data in datasets.chosen(options):
            output.heading(f"Shards: {data.name}", f"Default settings. {server.describe(db)}.")
            measure_set(db, data, options.shards)


if __name__ == "__main__":
    main()
