"""Time a query and the cost of a build in little memory, as the rows grow in number."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import datasets
import output
import server
from contenders import contender
from datasets import Dataset
from searches import Search, Table
from truth import Truth

BUILD_MEMORY = "64MB"


def private_megabytes(pid: int) -> float:
    found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else float("nan")


def watched_build(table: Table) -> tuple[float, float | None]:
    """Seconds, and the peak of the backend's private memory where it runs on this machine."""
    info = table.db.info
    pid = info.backend_pid
    visible = info.host.startswith("/") and Path(f"/proc/{pid}/status").exists()
    samples = []
    with ThreadPoolExecutor(1) as pool:
        build = pool.submit(table.build)
        while visible and not build.done():
            samples.append(private_megabytes(pid))
            time.sleep(0.02)
        return build.result(), max(samples, default=None)


def measure_sketchnn(data: Dataset) -> tuple[float, list[object]]:
    column_type = "bytea" if data.base.dtype == np.uint8 else "real[]"
    with server.connect({"maintenance_work_mem": BUILD_MEMORY}) as db, \
            Table(db, "items", data, column_type) as table:
        seconds, peak = watched_build(table.load())
        table.warm()
        search, knob = Search(table, Truth(data, 10)), contender("sketchnn", data).knob
        point = search.tuner(knob).best(0.95)
        return seconds, [point, search.counters({knob.name: point.setting})["rows"],
                         search.point(), seconds, peak, table.index_megabytes()]


def measure_hnsw(data: Dataset) -> list[object]:
    who = contender("hnsw", data)
    with server.connect() as db, Table(db, "items", data, who.column_type) as table:
        seconds = table.load().build(who.using)
        table.warm()
        return [Search(table, Truth(data, 10)).tuner(who.knob).best(0.95), seconds]


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["densesift"], queries=100)
    parser.add_argument("--sizes", nargs="+", type=int, default=[80_000, 800_000, 8_000_000])
    parser.add_argument("--hnsw-rows", type=int, default=800_000, help="the most rows for HNSW")
    options = parser.parse_args()
    with server.open_database() as db:
        hnsw_rows = options.hnsw_rows if server.add_extension(db, "vector") else 0
        machine = server.describe(db)
    for data in datasets.chosen(options):
        made = ("Rows are SIFT descriptors on a dense grid over wallpapers, shuffled, and queries "
                "come from other pictures. " if data.name == "densesift" else "")
        output.heading(f"Scale: {data.name}", (
            f"{made}sketchnn has bytes as bytea and builds with maintenance_work_mem = "
            f"{BUILD_MEMORY}; HNSW has vector and {server.SESSION['maintenance_work_mem']}. "
            f"{machine}."))
        rows, last_seconds = [], None
        for size in sorted({min(size, len(data.base)) for size in options.sizes}):
            output.progress(f"{size:,} rows")
            seconds, ours = measure_sketchnn(data.head(size))
            hnsw = measure_hnsw(data.head(size)) if size <= hnsw_rows else [None, None]
            rows.append([size, *ours, last_seconds and f"{seconds / last_seconds:.1f}x", *hnsw])
            last_seconds = seconds
        output.table(["rows", "recall@10 0.95", "rows visited", "default settings", "build, s",
                      "peak private MB", "index MB", "build, over the last", "HNSW at 0.95",
                      "HNSW build, s"], rows)


if __name__ == "__main__":
    main()
