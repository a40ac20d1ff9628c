"""Variants of a set in which the rows say little about the queries."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from datasets import Dataset, unit_rows

AVERAGED = 4
# How far a near copy is from its original, as a share of the rows' distance from their mean.
COPY_NOISE = 0.15


def random_vectors(like: np.ndarray, count: int, seed: int) -> np.ndarray:
    """In random directions, with the mean length of those."""
    directions = np.random.default_rng(seed).standard_normal((count, like.shape[1]), np.float32)
    return unit_rows(directions) * np.float32(np.linalg.norm(like, axis=1).mean())


def unlike_queries(data: Dataset) -> Iterator[tuple[str, Dataset]]:
    """A shift, like that between two modalities, and noise are as long as the queries."""
    real = data.queries.astype(np.float32)
    kinds = {
        "shifted": real + random_vectors(real, 1, seed=1),
        "noisy": real + random_vectors(real, len(real), seed=2),
        "averaged": np.mean([np.roll(real, step, axis=0) for step in range(AVERAGED)], axis=0),
        "random": random_vectors(real, len(real), seed=3),
    }
    return ((kind, replace(data, queries=queries)) for kind, queries in kinds.items())


def in_groups(data: Dataset, copies: int) -> Dataset:
    """As many rows, in random order, each a near copy of one of a few."""
    generator, count = np.random.default_rng(1), len(data.base)
    rows = np.asarray(data.base, np.float32)
    originals = generator.choice(rows, max(1, count // copies), replace=False)
    noise = np.float32(COPY_NOISE) * random_vectors(rows - rows.mean(axis=0), count, seed=4)
    return replace(data, base=originals[generator.permutation(count) % len(originals)] + noise)


def drifted(data: Dataset, unchanged: int) -> Dataset:
    """The later rows and the queries have their coordinates shuffled, as if by another model."""
    order = np.random.default_rng(1).permutation(data.base.shape[1])
    return replace(data, base=np.vstack([data.base[:unchanged], data.base[unchanged:, order]]),
                   queries=data.queries[:, order])
