"""Runs the searches of flat_search.c, on pivots that the server has trained."""

import ctypes
import time
from dataclasses import dataclass

import numpy as np

from datasets import ROOT
from server import Connection

LIBRARY = ROOT / "build" / "bench" / "flat_search.so"
SCAN_BITS = 32
CHUNK_ROWS = 100_000
# As SnnPriority.
PRIORITIES = {"score_1": 0, "score_inf": 2, "hamming": 3, "conjunctive": 5}


class Batch(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_void_p) for name in (
            "rows", "lookup", "queries", "query_sketches", "query_bounds", "answers")),
        *((name, ctypes.c_int) for name in (
            "row_count", "query_count", "dimensions", "width", "candidates", "priority",
            "threads"))]


@dataclass
class Balls:
    centres: np.ndarray
    radii: np.ndarray

    @classmethod
    def stored(cls, db: Connection, name: str) -> "Balls":
        rows = db.execute("SELECT center, radius FROM sketchnn_pivots WHERE pivot_set = %s "
                          "ORDER BY bit", [name]).fetchall()
        return cls(np.array([row[0] for row in rows], np.float32),
                   np.array([row[1] for row in rows]))

    def margins(self, rows: np.ndarray) -> np.ndarray:
        rows = rows.astype(np.float32)
        squares = (np.einsum("ij,ij->i", rows, rows)[:, None] - 2 * rows @ self.centres.T
                   + (self.centres ** 2).sum(axis=1))
        return np.asarray(np.sqrt(np.maximum(squares, 0)) - self.radii.astype(np.float32))

    def sketches(self, rows: np.ndarray) -> np.ndarray:
        """Of 32 bits, whose low ones are a narrower sketch."""
        return np.concatenate([
            np.packbits(self.margins(rows[start:start + CHUNK_ROWS]) > 0, axis=1,
                        bitorder="little").view("<u4")[:, 0]
            for start in range(0, len(rows), CHUNK_ROWS)])


class FlatSearch:
    """Scans sketches of 32 bits, and enumerates narrower ones. A query's own sketch is given."""

    def __init__(self, rows: np.ndarray, sketches: np.ndarray, queries: np.ndarray, balls: Balls,
                 width: int) -> None:
        mask = np.uint32((1 << width) - 1)
        self.width, self.queries = width, np.ascontiguousarray(queries)
        self.query_sketches = balls.sketches(queries) & mask
        self.bounds = np.abs(balls.margins(queries)[:, :width]).astype(np.float64)
        if width == SCAN_BITS:
            self.ids, self.lookup = np.arange(len(rows)), sketches
        else:
            self.ids = np.argsort(sketches & mask)
            sizes = np.bincount(sketches & mask, minlength=1 << width)
            self.lookup = np.concatenate([[0], sizes.cumsum()]).astype(np.uint32)
        self.rows = rows[self.ids]

    def call(self, function: str, priority: str, candidates: float, threads: int,
             answers: np.ndarray | None) -> float:
        arrays = [self.rows, self.lookup, self.queries, self.query_sketches, self.bounds, answers]
        batch = Batch(*(None if array is None else array.ctypes.data for array in arrays),
                      len(self.rows), *self.queries.shape, self.width, int(candidates),
                      PRIORITIES[priority], threads)
        start = time.perf_counter()
        ctypes.CDLL(str(LIBRARY))[function](ctypes.byref(batch))
        return time.perf_counter() - start

    def run(self, priority: str, candidates: float,
            threads: int = 1) -> tuple[list[list[int]], float]:
        """The id that answers each query, and the seconds for all."""
        answers = np.zeros(len(self.queries), np.uint32)
        function = ("search_by_scan" if self.width == SCAN_BITS else
                    "filter_by_enumeration" if threads > 1 else "search_by_enumeration")
        seconds = self.call(function, priority, candidates, threads, answers)
        return self.ids[answers, None].tolist(), seconds

    def filter_seconds(self, priority: str, candidates: float, threads: int) -> float:
        return self.call("filter_by_enumeration", priority, candidates, threads, None)
