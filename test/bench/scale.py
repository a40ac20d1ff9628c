"""Time a query and the cost of a build in little memory, as the rows grow in number."""

import re
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import datasets
import output
import server
from contenders import contender
from datasets import Dataset
from searches import OPERATORS, Search, Table
from truth import Truth
from turns import median_times


def private_megabytes(pid: int) -> float:
    found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else float("nan")


def watched_build(table: Table, using: str) -> tuple[float, float | None]:
    """Seconds, and the peak of the backend's private memory where it runs on this machine."""
    info = table.db.info
    pid = info.backend_pid
    visible = info.host.startswith("/") and Path(f"/proc/{pid}/status").exists()
    samples = []
    with ThreadPoolExecutor(1) as pool:
        build = pool.submit(table.build, using)
        while visible and not build.done():
            samples.append(private_megabytes(pid))
            time.sleep(0.02)
        return build.result(), max(samples, default=None)


@dataclass
class Built:
    """An index, tuned to a recall of 0.95."""

    trial: Callable[[], float]
    seconds: float
    details: list[object]


def build(cleanup: ExitStack, data: Dataset, name: str, memory: str) -> Built:
    """Each in a backend of its own, whose peak is then that of one build."""
    who = contender(name, data)
    column_type, using = who.column_type, who.using
    if name == "sketchnn" and data.base.dtype == np.uint8:
        column_type, using = "bytea", "sketchnn (v)"
    db = cleanup.enter_context(server.connect({"maintenance_work_mem": memory}))
    table = cleanup.enter_context(Table(db, f"scale_{name}_{len(data.base)}", data, column_type))
    seconds, peak = watched_build(table.load(), using)
    table.warm()
    search = Search(table, Truth(data, 10, data.metric),
                    distance=f"v {OPERATORS[data.metric]} {{}}")
    tuned = {who.knob.name: search.tuner(who.knob).least_setting(0.95)}
    details: list[object] = [] if who.is_peer else [
        search.counters(tuned)["rows"], f"{search.measure()[0]:.3f}", peak, table.index_megabytes()]
    return Built(partial(search.ms, tuned), seconds, details)


def measure_set(data: Dataset, sizes: list[int], hnsw_rows: int, memory: str) -> None:
    with ExitStack() as cleanup:
        built = {}
        for size in sizes:
            output.progress(f"{size:,} rows")
            built["sketchnn", size] = build(cleanup, data.head(size), "sketchnn", memory)
            if size <= hnsw_rows:
                built["hnsw", size] = build(cleanup, data.head(size), "hnsw",
                                            str(server.SESSION["maintenance_work_mem"]))
        ms = median_times({key: each.trial for key, each in built.items()})
    output.table(
        ["rows", "ms at recall@10 0.95", "over the fewest rows", "build, s", "rows visited",
         "default recall", "peak private MB", "index MB", "HNSW, ms", "HNSW's build, s"],
        [[size, ms["sketchnn", size], f"{ms['sketchnn', size] / ms['sketchnn', sizes[0]]:.2f}x",
          built["sketchnn", size].seconds, *built["sketchnn", size].details,
          ms.get(("hnsw", size)), built["hnsw", size].seconds if size <= hnsw_rows else None]
         for size in sizes])


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["densesift"], queries=300)
    parser.add_argument("--sizes", nargs="+", type=int, default=[80_000, 800_000, 8_000_000])
    parser.add_argument("--hnsw-rows", type=int, default=800_000, help="the most rows for HNSW")
    parser.add_argument("--memory", default="64MB", help="for sketchnn's builds (default: 64MB)")
    options = parser.parse_args()
    with server.open_database() as db:
        hnsw_rows = options.hnsw_rows if server.add_extension(db, "vector") else 0
        machine = server.describe(db)
    for data in datasets.chosen(options):
        output.heading(f"Scale: {data.name}", (
            f"sketchnn has bytes as bytea and builds with maintenance_work_mem = {options.memory}; "
            f"HNSW has vector and {server.SESSION['maintenance_work_mem']}. {machine}."))
        measure_set(data, sorted({min(size, len(data.base)) for size in options.sizes}), hnsw_rows,
                    options.memory)


if __name__ == "__main__":
    main()
