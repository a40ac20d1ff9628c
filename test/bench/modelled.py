"""Models a set of any size on a real one.

A new row starts at a real row, and takes a step that is the difference of two of that row's
neighbours, so the rows spread as the real ones do around each place.
"""

import numpy as np

NEIGHBOURS, LEAF_ROWS, BATCH = 48, 1500, 100_000
# With these, 600,000 rows modelled on 60,000 sentences are about as hard as 600,000 real ones.
PULL, STEP = 0.35, 0.75


def leaves(real: np.ndarray, generator: np.random.Generator) -> list[np.ndarray]:
    """Halves the rows by 2-means until each part is small."""
    done, pending = [], [np.arange(len(real))]
    while pending:
        part = pending.pop()
        if len(part) <= LEAF_ROWS:
            done.append(part)
            continue
        sample = real[generator.choice(part, LEAF_ROWS)]
        direction = sample[0] - sample[1]
        for _ in range(5):
            ordered = sample[np.argsort(sample @ direction)]
            direction = ordered[LEAF_ROWS // 2:].mean(0) - ordered[:LEAF_ROWS // 2].mean(0)
        pending += np.array_split(part[np.argsort(real[part] @ direction)], 2)
    return done


def near_rows(real: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """For each row, the nearest others of its leaf."""
    near = np.empty((len(real), NEIGHBOURS), np.int32)
    for leaf in leaves(real, generator):
        products = real[leaf] @ real[leaf].T
        np.fill_diagonal(products, -np.inf)
        near[leaf] = leaf[np.argpartition(-products, NEIGHBOURS)[:, :NEIGHBOURS]]
    return near


def rows_like(real: np.ndarray, count: int) -> np.ndarray:
    """Rows of length 1 in half precision, in random order. The real ones have length 1."""
    generator = np.random.default_rng(1)
    near = near_rows(real, generator)
    rows = np.empty((count, real.shape[1]), np.float16)
    for start in range(0, count, BATCH):
        origins = generator.integers(len(real), size=min(BATCH, count - start))
        towards, ahead, behind = (real[near[origins, places]] for places in
                                  generator.integers(NEIGHBOURS, size=(3, len(origins))))
        made = (1 - PULL) * real[origins] + PULL * towards + STEP * (ahead - behind)
        rows[start:start + BATCH] = made / np.linalg.norm(made, axis=1, keepdims=True)
    return rows
