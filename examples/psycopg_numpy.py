"""psycopg 3 and NumPy: load by binary COPY, then search with each kind of parameter.

Run: python3 examples/psycopg_numpy.py (the PG* variables name the database)
"""
import struct
from decimal import Decimal

import numpy as np
import psycopg
from psycopg.adapt import Dumper

REAL = psycopg.postgres.types["float4"]


class VectorDumper(Dumper):
    """Sends a NumPy vector as a binary real[], with no Python object for each element."""

    format = psycopg.pq.Format.BINARY
    oid = REAL.array_oid

    def dump(self, vector: np.ndarray) -> bytes:
        elements = np.empty(len(vector), dtype=[("size", ">i4"), ("value", ">f4")])
        elements["size"] = 4
        elements["value"] = vector
        # One dimension, no NULLs, the element type, the length, the first subscript.
        return struct.pack(">5i", 1, 0, REAL.oid, len(vector), 1) + elements.tobytes()


vectors = np.random.default_rng(1).random((5000, 32), dtype=np.float32)

with psycopg.connect() as connection:
    connection.adapters.register_dumper(np.ndarray, VectorDumper)
    connection.execute("CREATE EXTENSION IF NOT EXISTS sketchnn")
    connection.execute("CREATE TABLE items (id bigint PRIMARY KEY, v real[])")

    with connection.cursor().copy("COPY items FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(["bigint", "real[]"])
        for row in enumerate(vectors):
            copy.write_row(row)
    connection.execute("CREATE INDEX ON items USING sketchnn (v)")

    query = vectors[42]
    for name, placeholder, parameter in [
        ("binary real[]", "%b", query),
        ("binary float8[]", "%b", query.tolist()),
        ("text float8[]", "%t", query.tolist()),
        ("text numeric[]", "%t", [Decimal(str(x)) for x in query]),
    ]:
        rows = connection.execute(
            f"SELECT id FROM items ORDER BY v <-> {placeholder} LIMIT 5", [parameter], prepare=True
        )
        print(name, [id for id, in rows])
