"""Loads NumPy rows into tables (id int, v ...) by binary COPY."""

import struct
from collections.abc import Iterator

import numpy as np

from server import SCHEMA, Connection

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
CHUNK_BYTES = 1 << 22
FLOAT4_OID = 700
PGVECTOR_ELEMENTS = {"vector": ">f4", "halfvec": ">f2"}
# Beyond this a real[] does not fit on a page uncompressed.
MAX_PLAIN_DIMENSIONS = 2000


def binary_values(rows: np.ndarray, column_type: str) -> np.ndarray:
    """Each row as a line of bytes in the binary format of real[], vector, halfvec or bytea."""
    count, dimensions = rows.shape
    if column_type == "bytea":
        return rows.astype(np.uint8, casting="safe")
    if column_type in PGVECTOR_ELEMENTS:
        header = struct.pack(">hh", dimensions, 0)
        elements = rows.astype(PGVECTOR_ELEMENTS[column_type], order="C")
    else:
        header = struct.pack(">5i", 1, 0, FLOAT4_OID, dimensions, 1)
        elements = np.empty((count, dimensions), [("length", ">i4"), ("value", ">f4")])
        elements["length"], elements["value"] = 4, rows
    headers = np.tile(np.frombuffer(header, np.uint8), (count, 1))
    return np.hstack([headers, elements.view(np.uint8)])


def copy_chunks(rows: np.ndarray, ids: np.ndarray, column_type: str) -> Iterator[bytes]:
    if column_type == "text":
        yield b"".join(struct.pack(">hiii", 2, 4, i, len(word)) + word
                       for i, word in zip(ids, rows.tolist()))
        return
    step = max(1, CHUNK_BYTES // (8 * rows.shape[1]))
    for start in range(0, len(rows), step):
        values = binary_values(rows[start:start + step], column_type)
        tuples = np.empty(len(values), [("fields", ">i2"), ("id_length", ">i4"), ("id", ">i4"),
                                        ("length", ">i4"), ("v", "u1", values.shape[1:])])
        tuples["fields"], tuples["id_length"], tuples["length"] = 2, 4, values.shape[1]
        tuples["id"], tuples["v"] = ids[start:start + step], values
        yield tuples.tobytes()


def create(db: Connection, table: str, rows: np.ndarray, column_type: str = "real[]",
           storage: str = "plain") -> None:
    """An empty table for such rows. With "default" it is an application's: the type's own storage
    mode, and a text of 256 bytes in each row."""
    declared = column_type + (f"({rows.shape[1]})" if column_type in PGVECTOR_ELEMENTS else "")
    db.execute(f"DROP TABLE IF EXISTS {SCHEMA}.{table}")
    if storage == "default":
        declared += ", body text GENERATED ALWAYS AS (repeat(md5(id::text), 8)) STORED"
    db.execute(f"CREATE TABLE {table} (id int, v {declared}) WITH (autovacuum_enabled = off)")
    if storage == "plain" and rows.ndim == 2 and rows.shape[1] > MAX_PLAIN_DIMENSIONS:
        storage = "external"
    if storage != "default":
        db.execute(f"ALTER TABLE {table} ALTER v SET STORAGE {storage}")


def append(db: Connection, table: str, rows: np.ndarray, column_type: str = "real[]",
           ids: np.ndarray | None = None, freeze: bool = False) -> None:
    """A COPY for each chunk: libpq would shift all unsent rows at each write to a slower server."""
    for chunk in copy_chunks(rows, np.arange(len(rows)) if ids is None else ids, column_type):
        with db.cursor().copy(f"COPY {table} FROM STDIN (FORMAT binary, FREEZE {freeze})") as copy:
            copy.write(COPY_HEADER + chunk + COPY_TRAILER)


def load(db: Connection, table: str, rows: np.ndarray, column_type: str = "real[]",
         storage: str = "plain") -> None:
    """Replaces the table. Its rows are frozen, so that no later step pays for hint bits."""
    with db.transaction():
        create(db, table, rows, column_type, storage)
        append(db, table, rows, column_type, freeze=True)
    db.execute(f"ANALYZE {table} (id)")


def load_matrices(db: Connection, table: str, matrices: np.ndarray) -> None:
    """Replaces the table by one whose rows are two-dimensional arrays, stored uncompressed."""
    create(db, table, matrices[0], "real[]", "external")
    for number, matrix in enumerate(matrices):
        elements = np.empty(matrix.shape, [("length", ">i4"), ("value", ">f4")])
        elements["length"], elements["value"] = 4, matrix
        value = struct.pack(">7i", 2, 0, FLOAT4_OID, len(matrix), 1, matrix.shape[1], 1)
        value += elements.tobytes()
        with db.cursor().copy(f"COPY {table} FROM STDIN (FORMAT binary)") as copy:
            copy.write(COPY_HEADER + struct.pack(">hiii", 2, 4, number, len(value)) + value
                       + COPY_TRAILER)
    db.execute(f"VACUUM (FREEZE, ANALYZE) {table} (id)")
