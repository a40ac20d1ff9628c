"""Exact answers by brute force, and recall against them. A tie in distance counts as a hit."""

from collections.abc import Sequence

import numpy as np

from datasets import CACHE, Dataset, save, unit_rows

CHUNK_ROWS = 20_000
# Single precision finds the candidates, so a few more are kept and ranked in double precision.
SPARE = 20
TIE_TOLERANCE = 1e-6


def distances(rows: np.ndarray, query: np.ndarray, metric: str) -> np.ndarray:
    """In double precision; metric is l2, l1, cosine or ip."""
    rows, query = rows.astype(np.float64), query.astype(np.float64)
    if metric in ("l2", "l1"):
        return np.asarray(np.linalg.norm(rows - query, ord=int(metric[1]), axis=1))
    if metric == "cosine":
        return np.asarray(1 - rows @ query / np.linalg.norm(rows, axis=1) / np.linalg.norm(query))
    return np.asarray(-(rows @ query))


def rough_order(rows: np.ndarray, queries: np.ndarray, metric: str) -> np.ndarray:
    """A line for each query, ordered as its distances to the rows are."""
    if metric == "l1":
        return np.stack([np.abs(rows - query).sum(axis=1) for query in queries])
    if metric == "l2":
        centre = rows.mean(axis=0)
        rows, queries = rows - centre, queries - centre
        return np.asarray((rows * rows).sum(axis=1) - 2 * queries @ rows.T)
    return np.asarray(-queries @ (unit_rows(rows) if metric == "cosine" else rows).T)


def nearest_distances(rows: np.ndarray, queries: np.ndarray, k: int, metric: str) -> np.ndarray:
    """The k least distances of each query, ascending."""
    best = np.empty((len(queries), 0))
    for start in range(0, len(rows), CHUNK_ROWS):
        chunk = np.asarray(rows[start:start + CHUNK_ROWS], np.float32)
        keep = min(k + SPARE, len(chunk))
        order = rough_order(chunk, queries.astype(np.float32), metric)
        near = np.argpartition(order, keep - 1)[:, :keep]
        exact = np.stack([distances(chunk[ids], q, metric) for ids, q in zip(near, queries)])
        best = np.sort(np.hstack([best, exact]))[:, :k]
    return best


class Truth:
    """Distances of each query's nearest rows, among those whose id is a multiple of `every`."""

    def __init__(self, data: Dataset, depth: int = 100, metric: str = "l2",
                 every: int = 1) -> None:
        self.data, self.metric = data, metric
        file = CACHE / f"{data.name}-truth-{data.fingerprint()}-{metric}-{depth}-{every}.npy"
        if not file.exists():
            save(file, nearest_distances(data.base[::every], data.queries, depth, metric))
        self.nearest = np.load(file)

    def hits(self, answers: Sequence[Sequence[int]], k: int) -> np.ndarray:
        """The recall of each query; answers[i] holds the ids returned for query i."""
        k = min(k, self.nearest.shape[1])
        counts = []
        for ids, query, limit in zip(answers, self.data.queries, self.nearest[:, k - 1]):
            rows = self.data.base[np.unique(np.array(ids[:k], np.int64))]
            found = distances(rows, query, self.metric)
            counts.append((found <= limit + TIE_TOLERANCE * abs(limit)).sum())
        return np.array(counts) / k

    def recall(self, answers: Sequence[Sequence[int]], k: int) -> float:
        return round(float(self.hits(answers, k).mean()), 9)
