"""sketchnn as a database of VectorDBBench 2.0.

The table and the statement are like those of the harness's own client for pgvector: plain storage,
and a prepared statement with a binary parameter.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from itertools import repeat
from typing import Any

import numpy as np
import psycopg
from pgvector.psycopg import register_vector
from psycopg import sql
from pydantic import BaseModel
from vectordb_bench.backend.clients.api import DBCaseConfig, MetricType, VectorDB
from vectordb_bench.backend.filter import Filter, FilterOp

DISTANCES = {MetricType.L2: ("l2", "<->"), MetricType.IP: ("ip", "<#>"),
             MetricType.COSINE: ("cosine", "<=>")}


class SketchnnCase(BaseModel, DBCaseConfig):
    metric_type: MetricType | None = None
    recall: float = 0.95

    def index_param(self) -> dict[str, Any]:
        return {"class": f"vector_{DISTANCES[self.metric_type][0]}_ops"}

    def search_param(self) -> dict[str, Any]:
        return {"operator": DISTANCES[self.metric_type][1], "recall": self.recall}


class Sketchnn(VectorDB):
    """Takes the connection and the table's name in the form of the harness's PgVectorConfig."""

    name = "sketchnn"
    thread_safe = False
    supported_filter_types = [FilterOp.NonFilter, FilterOp.NumGE, FilterOp.StrEqual]

    def __init__(self, dim: int, db_config: dict[str, Any], db_case_config: SketchnnCase,
                 drop_old: bool = False, with_scalar_labels: bool = False, **_: Any) -> None:
        self.address, self.table = db_config["connect_config"], db_config["table_name"]
        self.case, self.has_labels = db_case_config, with_scalar_labels
        self.db: Any = None
        self.search = self.statement("")
        if drop_old:
            with psycopg.connect(**self.address) as db:
                db.execute(self.statement(f"""
                    CREATE EXTENSION IF NOT EXISTS sketchnn_vector CASCADE;
                    DROP TABLE IF EXISTS {{table}};
                    CREATE TABLE {{table}} (id bigint PRIMARY KEY, v vector({dim}), label text);
                    ALTER TABLE {{table}} ALTER v SET STORAGE plain"""))

    def statement(self, text: str, **parts: sql.Composable) -> sql.Composed:
        return sql.SQL(text).format(table=sql.Identifier(self.table), **parts)

    def copy_for_thread(self) -> "Sketchnn":
        other = copy(self)
        other.db = None
        return other

    @contextmanager
    def init(self) -> Iterator[None]:
        with psycopg.connect(**self.address) as db:
            register_vector(db)
            db.execute("SELECT set_config('sketchnn.recall', %s, false)", [str(self.case.recall)])
            db.commit()
            self.db = db
            try:
                yield
            finally:
                self.db = None

    def insert_embeddings(self, embeddings: list[list[float]], metadata: list[int],
                          labels_data: list[str] | None = None,
                          **_: Any) -> tuple[int, Exception | None]:
        labels = labels_data or repeat(None)
        try:
            with self.db.transaction(), self.db.cursor().copy(
                    self.statement("COPY {table} FROM STDIN (FORMAT binary)")) as stream:
                stream.set_types(["bigint", "vector", "text"])
                for row in zip(metadata, np.asarray(embeddings, np.float32), labels):
                    stream.write_row(row)
        except psycopg.Error as error:
            return 0, error
        return len(metadata), None

    def optimize(self, data_size: int | None = None) -> None:
        columns = f"v {self.case.index_param()['class']}" + (", label" if self.has_labels else "")
        self.db.execute(self.statement(f"CREATE INDEX ON {{table}} USING sketchnn ({columns})"))
        self.db.commit()

    def prepare_filter(self, filters: Filter) -> None:
        where = self.statement("")
        if filters.type == FilterOp.NumGE:
            where = self.statement("WHERE id >= {least}", least=sql.Literal(filters.int_value))
        elif filters.type == FilterOp.StrEqual:
            where = self.statement("WHERE label = {label}", label=sql.Literal(filters.label_value))
        self.search = self.statement(
            "SELECT id FROM {table} {where} ORDER BY v {operator} %s::vector LIMIT %s::int",
            where=where, operator=sql.SQL(self.case.search_param()["operator"]))

    def search_embedding(self, query: list[float], k: int = 100, **_: Any) -> list[int]:
        rows = self.db.execute(self.search, (np.asarray(query), k), prepare=True, binary=True)
        return [row[0] for row in rows]
