"""Runs the searches of flat_search.c on sketches that the server computes."""

import ctypes
import time

import numpy as np

from datasets import ROOT
from searches import Table

LIBRARY = ROOT / "build" / "bench" / "flat_search.so"
SCAN_BITS = 32
# As SnnPriority.
PRIORITIES = {"hamming": 3, "score_inf": 2, "score_1": 0}


class Batch(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_void_p) for name in (
            "rows", "lookup", "queries", "query_sketches", "query_bounds", "answers")),
        *((name, ctypes.c_int) for name in (
            "row_count", "query_count", "dimensions", "width", "candidates", "priority"))]


def sketches(table: Table, name: str, pivot_set: str) -> np.ndarray:
    row = table.db.execute(f"SELECT string_agg(sketchnn_sketch(v, %s)::bigint::text, ' ' "
                           f"ORDER BY id) FROM {name}", [pivot_set]).fetchall()[0]
    return np.array(row[0].split(), np.int64).astype(np.uint32)


class FlatSearch:
    """Scans sketches of 32 bits, and enumerates narrower ones. A query's own sketch is given."""

    def __init__(self, table: Table, pivot_set: str) -> None:
        self.queries = np.ascontiguousarray(table.data.queries)
        self.query_sketches = sketches(table, table.queries, pivot_set)
        bounds = table.db.execute(
            f"SELECT sketchnn_bounds(v, %s) FROM {table.queries} ORDER BY id", [pivot_set])
        self.bounds = np.array([row[0] for row in bounds])
        self.width = self.bounds.shape[1]
        self.sketches = sketches(table, table.name, pivot_set)

        library = ctypes.CDLL(str(LIBRARY))
        if self.width == SCAN_BITS:
            self.function, self.ids = library.search_by_scan, np.arange(len(self.sketches))
            self.lookup = self.sketches
        else:
            self.function, self.ids = library.search_by_enumeration, np.argsort(self.sketches)
            sizes = np.bincount(self.sketches, minlength=1 << self.width)
            self.lookup = np.concatenate([[0], sizes.cumsum()]).astype(np.uint32)
        self.rows = table.data.base[self.ids]

    def run(self, priority: str, candidates: int) -> tuple[list[list[int]], float]:
        """The id that answers each query, and the seconds for all."""
        answers = np.zeros(len(self.queries), np.uint32)
        arrays = [self.rows, self.lookup, self.queries, self.query_sketches, self.bounds, answers]
        batch = Batch(*(array.ctypes.data for array in arrays), len(self.rows),
                      *self.queries.shape, self.width, candidates, PRIORITIES[priority])
        start = time.perf_counter()
        self.function(ctypes.byref(batch))
        seconds = time.perf_counter() - start
        return self.ids[answers, None].tolist(), seconds
