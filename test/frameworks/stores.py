"""For each section of doc/frameworks.md: runs its code, stores rows, and returns a search."""

import importlib
import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Vector = list[float]
# From queries to the ids of each one's ten nearest rows.
Searcher = Callable[[list[Vector]], list[list[int]]]


@dataclass
class Trial:
    blocks: list[str]
    url: str
    folder: Path
    rows: list[Vector]

    def run(self, **given: Any) -> dict[str, Any]:
        names = {"__name__": "example", "url": self.url, **given}
        exec(self.blocks[0], names)
        return names


def langchain(trial: Trial) -> Searcher:
    from langchain_core.embeddings import FakeEmbeddings

    store = trial.run(embeddings=FakeEmbeddings(size=384))["store"]
    if hasattr(store, "get_collection"):
        other = type(store)(FakeEmbeddings(size=8), connection=trial.url, collection_name="other")
        other.add_texts(["of another length"])
    store.add_embeddings([str(id) for id in range(len(trial.rows))], trial.rows)
    return lambda queries: [
        [int(found.page_content) for found in store.similarity_search_by_vector(query, 10)]
        for query in queries]


def llama_index(trial: Trial) -> Searcher:
    from llama_index.core.schema import TextNode
    from llama_index.core.vector_stores import VectorStoreQuery

    store = trial.run()["store"]
    store = type(store)(store.connection_string, store.async_connection_string, "chunks",
                        embed_dim=384,
                        hnsw_kwargs={"hnsw_m": 16, "hnsw_ef_construction": 64,
                                     "hnsw_ef_search": 40})
    store.add([TextNode(id_=str(id), embedding=row) for id, row in enumerate(trial.rows)])
    return lambda queries: [
        [int(id) for id in store.query(VectorStoreQuery(query, similarity_top_k=10)).ids]
        for query in queries]


def haystack(trial: Trial) -> Searcher:
    from haystack import Document
    from haystack_integrations.components.retrievers.pgvector import PgvectorEmbeddingRetriever

    os.environ["PG_CONN_STR"] = trial.url.replace("+psycopg", "")
    store = type(trial.run()["store"])(embedding_dimension=384, search_strategy="hnsw")
    store.write_documents([Document(id=str(id), embedding=row)
                           for id, row in enumerate(trial.rows)])
    retriever = PgvectorEmbeddingRetriever(document_store=store, top_k=10)
    return lambda queries: [[int(found.id) for found in retriever.run(query)["documents"]]
                            for query in queries]


def vecs(trial: Trial) -> Searcher:
    store = trial.run()["store"]
    store.upsert([(str(id), row, {}) for id, row in enumerate(trial.rows)])
    assert store.is_indexed_for_measure("cosine_distance")
    return lambda queries: [[int(id) for id in store.query(query, 10)] for query in queries]


def django(trial: Trial) -> Searcher:
    from django import setup
    from django.conf import settings
    from django.core.management import call_command
    from pgvector.django import CosineDistance

    files = {"__init__.py": "", "migrations/__init__.py": "",
             "migrations/0001_extensions.py": trial.blocks[0], "models.py": trial.blocks[1]}
    (trial.folder / "app/migrations").mkdir(parents=True)
    for name, code in files.items():
        (trial.folder / "app" / name).write_text(code)
    sys.path.append(str(trial.folder))
    database = {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}
    settings.configure(INSTALLED_APPS=["django.contrib.postgres", "app"],
                       DATABASES={"default": database},
                       DEFAULT_AUTO_FIELD="django.db.models.BigAutoField")
    setup()
    call_command("makemigrations", verbosity=0)
    importlib.invalidate_caches()
    call_command("migrate", verbosity=0)
    call_command("makemigrations", check=True, verbosity=0)
    chunk = importlib.import_module("app.models").Chunk
    chunk.objects.bulk_create(chunk(id=id, embedding=row) for id, row in enumerate(trial.rows))
    return lambda queries: [
        [found.id for found in chunk.objects.order_by(CosineDistance("embedding", query))[:10]]
        for query in queries]


def alembic(trial: Trial) -> Searcher:
    import pgvector.sqlalchemy
    import sqlalchemy
    from alembic import autogenerate, migration, operations

    names, engine = trial.run(), sqlalchemy.create_engine(trial.url)
    chunk, metadata = names["Chunk"], names["Base"].metadata
    with engine.begin() as connection:
        context = migration.MigrationContext.configure(connection)
        code = autogenerate.render_python_code(
            autogenerate.produce_migrations(context, metadata).upgrade_ops)
        exec(f"if True:\n    {code}",
             {"op": operations.Operations(context), "sa": sqlalchemy, "pgvector": pgvector})
        assert autogenerate.compare_metadata(context, metadata) == []
        connection.execute(sqlalchemy.insert(chunk),
                           [{"id": id, "embedding": row} for id, row in enumerate(trial.rows)])

    def search(queries: list[Vector]) -> list[list[int]]:
        with engine.connect() as connection:
            return [list(connection.scalars(
                sqlalchemy.select(chunk.id).order_by(chunk.embedding.cosine_distance(query))
                .limit(10))) for query in queries]

    return search


def drizzle(trial: Trial) -> Searcher:
    def run(*command: str, given: object = None) -> str:
        environment = {**os.environ, "DATABASE_URL": "postgresql://"}
        return subprocess.run(command, cwd=trial.folder, env=environment, input=json.dumps(given),
                              stdout=subprocess.PIPE, text=True, check=True).stdout

    for name, code in (("schema.ts", trial.blocks[0]), ("drizzle.config.ts", trial.blocks[1]),
                       ("use.ts", Path(__file__).with_name("drizzle.ts").read_text()),
                       ("package.json", "{}")):
        (trial.folder / name).write_text(code)
    run("npm", "install", "--silent", "drizzle-orm", "drizzle-kit", "pg", "tsx")
    assert "Changes applied" in run("npx", "drizzle-kit", "push")
    assert "No changes detected" in run("npx", "drizzle-kit", "push")
    run("npx", "tsx", "use.ts", given={"rows": trial.rows, "queries": []})
    return lambda queries: list(json.loads(
        run("npx", "tsx", "use.ts", given={"rows": [], "queries": queries})))


SECTIONS: dict[str, Callable[[Trial], Searcher]] = {
    "LangChain": langchain, "LangChain's older store": langchain, "LlamaIndex": llama_index,
    "Haystack": haystack, "vecs": vecs, "Django": django, "SQLAlchemy and Alembic": alembic,
    "Drizzle": drizzle}
