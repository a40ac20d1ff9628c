"""Columns to filter a set's rows by."""

from dataclasses import dataclass

import numpy as np

import datasets
from datasets import Dataset
from searches import Table
from truth import rough_order

MANY_TENANTS = 100_000
ROWS_A_SOURCE = 30
INDEXES = ["(scatter)", "(topic)", "(source)", "USING gin ((ARRAY[category]))"]

Columns = dict[str, np.ndarray]


@dataclass
class Labels:
    rows: Columns
    # Who asks: tenants ask as often as they have rows.
    queries: Columns


def sources(data: Dataset) -> np.ndarray:
    """The page of each row where the set has them, and else runs of rows."""
    for folder in (datasets.DATA, datasets.CACHE):
        if (file := folder / f"{data.name}.npz").exists():
            return np.unique(np.load(file)["source"][:len(data.base)], return_inverse=True)[1]
    return np.arange(len(data.base)) // ROWS_A_SOURCE


def make_labels(data: Dataset) -> Labels:
    """topic ranks the rows by their distance from one of them, and scatter ranks them at random."""
    generator, count = np.random.default_rng(1), len(data.base)
    base = np.asarray(data.base, np.float32)
    from_one = rough_order(base, base[[generator.integers(count)]], data.metric)[0]
    # Each tenant has a row, and the other rows follow Zipf's law.
    tenants = min(MANY_TENANTS, count // 2)
    weights = 1 / np.arange(1, tenants + 1)
    others = generator.choice(tenants, count - tenants, p=weights / weights.sum())
    rows = {"scatter": generator.permutation(count), "topic": from_one.argsort().argsort(),
            "source": sources(data), "few_tenants": generator.integers(10, size=count),
            "many_tenants": generator.permutation(np.concatenate([np.arange(tenants), others])),
            "category": generator.integers(100, size=count),
            "day": generator.integers(1000, size=count)}
    askers = generator.integers(count, size=len(data.queries))
    return Labels(rows, {name: rows[name][askers] for name in ("few_tenants", "many_tenants")})


def add_columns(table: Table, name: str, columns: Columns) -> None:
    db = table.db
    db.execute(f"CREATE TEMP TABLE labels (id int, {', '.join(f'{c} int' for c in columns)})")
    with db.cursor().copy("COPY labels FROM STDIN") as copy:
        for number, values in enumerate(zip(*(column.tolist() for column in columns.values()))):
            copy.write_row((number, *values))
    db.execute(f"ALTER TABLE {name} RENAME TO unlabelled")
    db.execute(f"CREATE TABLE {name} (LIKE unlabelled INCLUDING STORAGE, "
               f"{', '.join(f'{c} int' for c in columns)}) WITH (autovacuum_enabled = off)")
    db.execute(f"INSERT INTO {name} SELECT * FROM unlabelled JOIN labels USING (id) ORDER BY id")
    db.execute("DROP TABLE unlabelled, labels")


def store_labels(table: Table, labels: Labels, indexed: bool) -> None:
    """Rewrites a loaded table and its queries with their labels."""
    add_columns(table, table.name, labels.rows)
    add_columns(table, table.queries, labels.queries)
    for index in INDEXES if indexed else []:
        table.db.execute(f"CREATE INDEX ON {table.name} {index}")
    table.db.execute(f"VACUUM (FREEZE, ANALYZE) {table.name}")
