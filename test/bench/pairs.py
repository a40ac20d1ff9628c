"""Near pairs, beside a blocked BLAS brute force and an HNSW self-join."""

import argparse
import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

import datasets
import output
import server
import tables
import truth
from datasets import Dataset
from server import CORES, Connection

THRESHOLDS = {"0.001 (near-duplicates)": 0.001,
              **{f"{angle:.2f} pi": 1 - math.cos(angle * math.pi) for angle in (0.05, 0.10, 0.15)}}
TILE_ROWS = 512
# The brute force gets as many rows as take about so many multiplications.
BRUTE_FORCE_WORK = 6.4e11
# Single precision is trusted with pairs that are farther than this from the threshold.
ROUNDING = 1e-5
HNSW_NEIGHBORS = 40

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def brute_force(rows: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ids and cosines of the pairs that may be near. Each core multiplies tiles of its own."""
    unit = datasets.unit_rows(rows.astype(np.float32))

    def strip(top: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        left = unit[top:top + TILE_ROWS]
        space = np.empty(TILE_ROWS * TILE_ROWS, np.float32)
        found = []
        for first in range(top, len(unit), TILE_ROWS):
            right = unit[first:first + TILE_ROWS]
            cosines = space[:len(left) * len(right)]
            np.matmul(left, right.T, out=cosines.reshape(len(left), len(right)))
            near = np.flatnonzero(cosines >= np.float32(1 - distance - ROUNDING))
            a, b = np.divmod(near, len(right))
            found.append((a + top, b + first, cosines[near]))
        return found

    with ThreadPoolExecutor(CORES) as pool:
        strips = list(pool.map(strip, range(0, len(unit), TILE_ROWS)))
    a, b, cosines = map(np.concatenate, zip(*(tile for found in strips for tile in found)))
    return a, b, cosines


def true_pairs(rows: np.ndarray, distance: float) -> tuple[np.ndarray, float]:
    """The greater id of each near pair, and the seconds of the brute force alone."""
    (a, b, cosines), seconds = timed(lambda: brute_force(rows, distance))
    near = a < b
    for i in np.flatnonzero(near & (cosines < 1 - distance + ROUNDING)):
        near[i] = truth.distances(rows[a[i]][None], rows[b[i]], "cosine")[0] <= distance
    return b[near], seconds


def first_rows(count: int) -> str:
    return f"'SELECT id, v FROM pairs WHERE id < {count}'"


@dataclass
class Run:
    plan: dict[str, Any]
    pairs: int
    pairs_in_part: int
    seconds: float


def run_pairs(db: Connection, rows: int, part: int, distance: float, miss_ratio: float) -> Run:
    arguments = f"{first_rows(rows)}, {distance!r}, miss_ratio => {miss_ratio!r}"
    counts, seconds = timed(lambda: server.record(
        db, f"SELECT count(*) AS total, count(*) FILTER (WHERE b < {part}) AS part "
            f"FROM sketchnn_pairs({arguments})"))
    plan = server.record(db, f"SELECT * FROM sketchnn_pairs_plan({arguments})")
    return Run(plan, counts["total"], counts["part"], seconds)


def describe_plan(plan: dict[str, Any]) -> str:
    if plan["method"] == "exact":
        return "exact"
    return "l={length} d={radius} k={blocks} Q={chunks}".format(**plan)


def hnsw_self_join(db: Connection, rows: np.ndarray) -> tuple[np.ndarray, float]:
    """The distances of the pairs that it finds, and its seconds with the index's build."""
    def search(share: int) -> list[tuple[Any, ...]]:
        with server.connect({"hnsw.ef_search": HNSW_NEIGHBORS}) as session:
            return session.execute(f"""
                SELECT least(x.id, y.id), greatest(x.id, y.id), y.distance
                FROM pairs_hnsw x, LATERAL
                    (SELECT id, v <=> x.v AS distance FROM pairs_hnsw
                     ORDER BY v <=> x.v LIMIT {HNSW_NEIGHBORS}) y
                WHERE x.id % {CORES} = {share} AND x.id <> y.id
                    AND y.distance <= {max(THRESHOLDS.values())}""", binary=True).fetchall()

    tables.load(db, "pairs_hnsw", rows, "vector")
    db.execute(f"ALTER TABLE pairs_hnsw SET (parallel_workers = {CORES - 1})")
    _, build = timed(lambda: db.execute(
        "CREATE INDEX ON pairs_hnsw USING hnsw (v vector_cosine_ops)"))
    with ThreadPoolExecutor(CORES) as pool:
        shares, seconds = timed(lambda: list(pool.map(search, range(CORES))))
    db.execute("DROP TABLE pairs_hnsw")
    found = {(a, b): distance for share in shares for a, b, distance in share}
    return np.array(list(found.values())), build + seconds


def estimate(value: float, extrapolated: bool) -> str:
    return output.cell(value) + "*" * extrapolated


def compare_pairs(db: Connection, data: Dataset, options: argparse.Namespace) -> None:
    count, dimensions = data.base.shape
    part = min(count, round(math.sqrt(2 * BRUTE_FORCE_WORK / dimensions)))
    hnsw_part = min(part, options.hnsw_rows)
    growth = (count / part) ** 2
    hnsw = hnsw_self_join(db, data.base[:hnsw_part]) if server.add_extension(db, "vector") else None
    lines, hnsw_lines, speeds = [], [], []
    for name, distance in THRESHOLDS.items():
        output.progress(f"{data.name} at {name}")
        greater_ids, blas_seconds = true_pairs(np.asarray(data.base[:part]), distance)
        speeds.append(part * part * dimensions / blas_seconds / 1e9)
        run = run_pairs(db, part, part, distance, options.miss_ratio)
        whole = run.seconds * growth <= options.limit or part == count
        small = None
        if whole:
            run = run_pairs(db, count, part, distance, options.miss_ratio)
            with server.local_settings(db, {"maintenance_work_mem": "64MB"}):
                small = run_pairs(db, count, part, distance, options.miss_ratio).seconds
        scale = 1 if whole else growth
        lines.append([name, describe_plan(run.plan), estimate(run.pairs * scale, not whole),
                      f"{len(greater_ids) - run.pairs_in_part:,} of {len(greater_ids):,}",
                      estimate(run.seconds * scale, not whole), small,
                      estimate(blas_seconds * growth, part < count),
                      blas_seconds * growth / (run.seconds * scale)])
        if hnsw:
            wanted = int(np.sum(greater_ids < hnsw_part))
            hnsw_lines.append([name, f"{wanted - int(np.sum(hnsw[0] <= distance)):,} of {wanted:,}",
                               estimate(hnsw[1] * count / hnsw_part, hnsw_part < count)])

    output.heading(
        f"{data.name}: pairs of {count:,} x {dimensions}",
        f"Miss ratio {options.miss_ratio:g}. Missed pairs are counted among the first {part:,} "
        f"rows, against the brute force (up to {max(speeds):.0f} GFLOPS, from memory). A figure "
        "with * is from those rows alone, times the ratio of the numbers of pairs. sketchnn's time "
        "includes reading the table and counting the result.")
    output.table(["distance", "plan", "pairs", "missed", "seconds", "in 64MB", "BLAS seconds",
                  "speed-up"], lines)
    if hnsw_lines:
        output.heading(
            f"{data.name}: HNSW self-join",
            f"pgvector's default build and the {HNSW_NEIGHBORS} nearest of each row, on the first "
            f"{hnsw_part:,} rows. A time with * is that times the ratio of the rows. Both columns "
            "favour it: a larger index is slower for each row, and has more pairs for each.", 3)
        output.table(["distance", "missed", "seconds"], hnsw_lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=["fashion", "sift"], help="names or files")
    parser.add_argument("--rows", type=int, help="use only the first rows of each set")
    parser.add_argument("--miss-ratio", type=float, default=1e-4)
    parser.add_argument("--limit", type=float, default=60,
                        help="extrapolate a join that may take more seconds than this")
    parser.add_argument("--hnsw-rows", type=int, default=20_000)
    options = parser.parse_args()
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        raise SystemExit("set OPENBLAS_NUM_THREADS=1: the brute force has a thread for each core")

    db = server.open_database()
    server.add_extension(db, "vector")
    output.heading("Near pairs", server.describe(db) + ", maintenance_work_mem = "
                   + server.scalar(db, "SHOW maintenance_work_mem") + ".", 1)
    for data in datasets.load_available(options.sets):
        data = data.head(options.rows)
        tables.load(db, "pairs", data.base)
        compare_pairs(db, data, options)
        db.execute("DROP TABLE pairs")


if __name__ == "__main__":
    main()
