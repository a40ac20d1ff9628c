"""Modelled sets whose structure is unlike that of real ones."""

from collections.abc import Callable, Iterator

import numpy as np

from datasets import Dataset, unit_rows

ROWS = 20_000

Maker = Callable[[np.random.Generator, int], np.ndarray]


def unstructured(dimensions: int) -> Maker:
    return lambda generator, count: generator.standard_normal((count, dimensions))


def uniform(dimensions: int) -> Maker:
    return lambda generator, count: generator.random((count, dimensions))


def clusters(dimensions: int, groups: int, noise: float) -> Maker:
    def make(generator: np.random.Generator, count: int) -> np.ndarray:
        centres = generator.standard_normal((groups, dimensions))
        return unit_rows(centres[np.arange(count) % groups]
                         + noise * generator.standard_normal((count, dimensions)))
    return make


def surface(dimensions: int, intrinsic: int, bend: float) -> Maker:
    """A smooth image of a cube of few dimensions, which is flat for a small bend."""
    def make(generator: np.random.Generator, count: int) -> np.ndarray:
        waves = bend * generator.standard_normal((intrinsic, dimensions))
        return np.sin(generator.random((count, intrinsic)) @ waves + generator.random(dimensions))
    return make


FAMILIES: dict[str, Maker] = {
    **{f"unstructured, {d} dimensions": unstructured(d) for d in (24, 200, 768)},
    "uniform, 128 dimensions": uniform(128),
    "loose clusters": clusters(128, 200, 1.5),
    "groups of 100 near copies": clusters(384, 200, 0.02),
    "groups of 2,000 near copies": clusters(128, 10, 0.005),
    "a curve": surface(128, 1, 3),
    "a plane": surface(384, 2, 0.1),
    "a surface of 5 dimensions": surface(256, 5, 2)}
# Every other one is held out.
FOR_FITTING = ["unstructured, 200 dimensions", "uniform, 128 dimensions", "loose clusters",
               "groups of 100 near copies", "a plane", "a surface of 5 dimensions"]
SMALL_FAMILIES = ["unstructured, 200 dimensions", "loose clusters", "a surface of 5 dimensions"]
SMALL_ROWS = [1100, 4000]
FAR_FAMILIES = ["unstructured, 24 dimensions", "loose clusters", "groups of 100 near copies",
                "a plane", "a surface of 5 dimensions"]
# Times the rows' distance from their mean.
FAR = 10


def made(name: str, rows: int, queries: int) -> Dataset:
    values = FAMILIES[name](np.random.default_rng(1), rows + queries).astype(np.float32)
    return Dataset(name if rows == ROWS else f"{name}, {rows:,} rows", values[:rows], values[rows:])


def families(queries: int) -> Iterator[Dataset]:
    yield from (made(name, ROWS, queries) for name in FAMILIES)
    yield from (made(name, rows, queries) for name in SMALL_FAMILIES for rows in SMALL_ROWS)
    for name in FAR_FAMILIES:
        near = made(name, ROWS, queries)
        noise = np.random.default_rng(2).standard_normal(near.queries.shape, np.float32)
        yield Dataset(f"{name}, far queries", near.base,
                      near.queries + FAR * np.sqrt(near.base.var(axis=0).mean()) * noise)
