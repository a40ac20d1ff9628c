"""The neighbour graph by each method, and its time as the rows grow."""

import time
from collections.abc import Iterator

import datasets
import output
import server
import tables
import truth
from datasets import Dataset
from server import Connection

K = 10
CHECKED_ROWS = 2000
SHARES = [0.1, 0.3, 1]


def measure(db: Connection, data: Dataset, rows: int, recall: float,
            method: str) -> tuple[float, float]:
    """The recall, against NumPy, and the seconds."""
    base = data.base[:rows]
    checked = base[::max(1, rows // CHECKED_ROWS)]
    # A row is the nearest to itself.
    farthest = truth.nearest_distances(base, checked, K + 1, data.metric)[:, -1]
    step = max(1, rows // CHECKED_ROWS)
    start = time.perf_counter()
    edges = db.execute(
        f"SELECT id, distance FROM sketchnn_knn_graph('SELECT id, v FROM graph WHERE id < {rows}', "
        f"{K}, '{data.metric}', {recall}, method => '{method}') WHERE id % {step} = 0").fetchall()
    seconds = time.perf_counter() - start
    right = sum(distance <= farthest[row // step] + 1e-6 for row, distance in edges)
    return right / (K * len(checked)), seconds


def lines(db: Connection, data: Dataset, recall: float,
          methods: list[str]) -> Iterator[list[object]]:
    for share in SHARES:
        rows = round(share * len(data.base))
        output.progress(f"{data.name}: {rows:,} rows")
        runs = {method: measure(db, data, rows, recall, method) for method in methods}
        if share == SHARES[-1]:
            with server.local_settings(db, {"maintenance_work_mem": "64MB"}):
                runs["auto, in 64MB"] = measure(db, data, rows, recall, "auto")
        for method, (reached, seconds) in runs.items():
            yield [rows, method, reached, seconds,
                   f"{runs['exact'][1] / seconds:.1f}x" if "exact" in runs else None]


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["sentences"], queries=1)
    parser.add_argument("--recall", type=float, default=0.95)
    parser.add_argument("--methods", nargs="+", default=["auto", "exact"],
                        choices=["auto", "buckets", "sketchsort", "exact"])
    options = parser.parse_args()
    with server.open_database() as db:
        for data in datasets.chosen(options):
            tables.load(db, "graph", data.base)
            output.heading(f"The {K} nearest of each row of {data.name}",
                           f"Recall {options.recall} is asked for. {server.describe(db)}.")
            output.table(["rows", "method", "recall", "seconds", "lead over exact"],
                         lines(db, data, options.recall, options.methods))
            db.execute("DROP TABLE graph")


if __name__ == "__main__":
    main()
