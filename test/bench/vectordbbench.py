"""sketchnn beside pgvector's HNSW in VectorDBBench, which loads, searches, times and judges."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import psycopg
import pyarrow
import pyarrow.parquet
from vectordb_bench.backend.assembler import Assembler
from vectordb_bench.backend.cases import CaseType
from vectordb_bench.backend.clients import DB
from vectordb_bench.backend.clients.pgvector.config import PgVectorConfig, PgVectorHNSWConfig
from vectordb_bench.backend.data_source import DatasetSource
from vectordb_bench.backend.task_runner import CaseRunner
from vectordb_bench.models import CaseConfig, ConcurrencySearchConfig, TaskConfig, TaskStage

import datasets
import output
import server
from datasets import Dataset
from truth import rough_order
from vectordbbench_client import Sketchnn, SketchnnCase

K = 10
LOADING = [TaskStage.DROP_OLD, TaskStage.LOAD]
SEARCHING = [TaskStage.SEARCH_SERIAL, TaskStage.SEARCH_CONCURRENT]

# The first of each table is its default, and loads it.
CONTENDERS = {
    "sketchnn": {f"sketchnn, recall = {recall}": SketchnnCase(recall=recall)
                 for recall in (0.95, 0.99)},
    "hnsw": {f"HNSW, ef_search = {ef}": PgVectorHNSWConfig(
        m=16, ef_construction=64, ef_search=ef, maintenance_work_mem="2GB") for ef in (40, 100)},
}


class SketchnnRunner(CaseRunner):
    """The harness's list of databases is closed, so sketchnn takes pgvector's place in it."""

    def init_db(self, drop_old: bool = True) -> None:
        self.db = Sketchnn(self.ca.dataset.data.dim, self.config.db_config.to_dict(),
                           self.config.db_case_config, drop_old, self.ca.with_scalar_labels)


def nearest_ids(data: Dataset) -> np.ndarray:
    rows, queries = np.asarray(data.base, np.float32), np.asarray(data.queries, np.float32)
    return np.vstack([np.argpartition(rough_order(rows, part, data.metric), range(K))[:, :K]
                      for part in np.array_split(queries, len(queries) // 200 + 1)])


def write_files(data: Dataset, folder: Path) -> None:
    for name, column, rows in (
            ("train", "emb", np.asarray(data.base, np.float32)),
            ("test", "emb", np.asarray(data.queries, np.float32)),
            ("neighbors", "neighbors_id", nearest_ids(data))):
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        lists = pyarrow.LargeListArray.from_arrays(starts, rows.ravel())
        pyarrow.parquet.write_table(pyarrow.table({"id": np.arange(len(rows)), column: lists}),
                                    folder / f"{name}.parquet", row_group_size=10_000)


def case_of(data: Dataset, folder: Path, seconds: int) -> CaseConfig:
    files = {"name": data.name, "dir": str(folder), "size": len(data.base),
             "dim": data.base.shape[1], "metric_type": data.metric.upper()}
    return CaseConfig(
        case_id=CaseType.PerformanceCustomDataset, k=K,
        custom_case={"name": data.name, "description": "", "dataset_config": files,
                     "load_timeout": 86400, "optimize_timeout": 86400},
        concurrency_search_config=ConcurrencySearchConfig(num_concurrency=[server.CORES],
                                                          concurrency_duration=seconds))


def run(db: server.Connection, table: str, index: Any, case: CaseConfig, stages: list[Any]) -> Any:
    address = PgVectorConfig(host=db.info.host, port=db.info.port, user_name=db.info.user,
                             password=db.info.password or "unused", db_name=db.info.dbname,
                             table_name=f"vectordbbench_{table}")
    runner = Assembler.assemble("local", TaskConfig(
        db=DB.PgVector, db_config=address, db_case_config=index, case_config=case, stages=stages),
        DatasetSource.S3)
    if isinstance(index, SketchnnCase):
        runner = SketchnnRunner(**dict(runner))
    return runner.run(drop_old=stages == LOADING)


def measure_set(db: server.Connection, case: CaseConfig, rounds: int) -> None:
    builds = {table: run(db, table, next(iter(indexes.values())), case, LOADING).optimize_duration
              for table, indexes in CONTENDERS.items()}
    db.execute("CHECKPOINT")
    results: dict[tuple[str, str], list[Any]] = {}
    for _ in range(rounds):
        for table, indexes in CONTENDERS.items():
            for title, index in indexes.items():
                measured = run(db, table, index, case, SEARCHING)
                results.setdefault((table, title), []).append(measured)
    output.table(["index", "build, s", f"recall@{K}", "queries a second", "p99, ms"],
                 [[title, builds[table], f"{runs[0].recall:.3f}",
                   statistics.median(each.qps for each in runs),
                   1000 * statistics.median(each.serial_latency_p99 for each in runs)]
                  for (table, title), runs in results.items()])


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["sentences-1536"], queries=1000)
    parser.add_argument("--rounds", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--seconds", type=int, default=5, help="of each (default: %(default)s)")
    options = parser.parse_args()
    with psycopg.connect(autocommit=True) as db:
        if not db.execute("SELECT FROM pg_available_extensions WHERE name = 'vector'").rowcount:
            raise SystemExit("this benchmark needs pgvector, which is not installed")
        db.execute("CREATE EXTENSION IF NOT EXISTS vector")
        for data in datasets.chosen(options):
            with tempfile.TemporaryDirectory() as folder:
                write_files(data, Path(folder))
                output.heading(f"VectorDBBench: {data.name}",
                               f"{server.CORES} clients. {server.describe(db)}.")
                measure_set(db, case_of(data, Path(folder), options.seconds), options.rounds)


if __name__ == "__main__":
    main()
