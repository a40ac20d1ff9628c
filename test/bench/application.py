"""Statements that applications send, timed in the client on a server with default settings."""

import argparse
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import psycopg

import datasets
import output
import server
import tables
from server import SCHEMA, Connection
from turns import median_times

DIMENSIONS, PARTITIONS = 768, 36
METHODS = {"sketchnn": "sketchnn", "hnsw": "hnsw", "bare": None}
EF_SEARCH = [20, 40, 80, 160, 320, 640, 1000]
# HNSW may fall short by this much, since a few queries give a rough recall.
RECALL_ALLOWANCE = 0.02
# Slow contenders are timed on fewer queries.
ROUND_SECONDS = 0.5

DISTANCE = "(c.embedding <=> {q})"
CHUNKS = "SELECT c.id, c.content FROM chunks c"
JOINED = "SELECT c.id, d.title FROM chunks c JOIN documents d ON d.id = c.document_id"
NEAREST = f"ORDER BY {DISTANCE} LIMIT 10"
HUNDRED = f"ORDER BY {DISTANCE} LIMIT 100"
RANKS = f"SELECT c.id, rank() OVER (ORDER BY {DISTANCE}) FROM chunks c ORDER BY 2 LIMIT 20"
BEST = f"SELECT document_id, min{DISTANCE} FROM chunks c GROUP BY 1 ORDER BY 2 LIMIT 10"
RECENT = f"{CHUNKS} ORDER BY {DISTANCE} + (date '2025-07-01' - created) / 20000.0 LIMIT 10"
OWNED = "EXISTS (SELECT FROM documents d WHERE d.id = c.document_id AND d.owner_id < {})"
READER = "current_setting('app.reader')::int"
POLICIES = {
    "by_list": f"document_id IN (SELECT document_id FROM shares WHERE reader_id = {READER})",
    "by_exists": f"""EXISTS (SELECT FROM shares s WHERE s.document_id = chunks.document_id
                             AND s.reader_id = {READER})""",
    "by_either": f"""document_id IN (SELECT id FROM documents WHERE owner_id = {READER})
        OR document_id IN (SELECT document_id FROM shares WHERE reader_id = {READER})""",
    "by_tenant": f"tenant_id = {READER} % 2"}


@dataclass(frozen=True)
class Statement:
    """Takes at most so many times as long as its yardstick: another statement, or "bare"."""

    title: str
    text: str
    most: float | None
    yardstick: str = "plain"
    role: str | None = None
    approximate: str = "nearest"


def ranking(title: str, text: str, most: float | None, role: str | None = None) -> Statement:
    return Statement(f"ranking: {title}", text, most, role=role, approximate="ranking")


STATEMENTS = [
    Statement("plain", f"{CHUNKS} {NEAREST}", None),
    Statement("joined by a key", f"{JOINED} {NEAREST}", 2),
    Statement("two joins", f"{JOINED} JOIN owners o ON o.id = d.owner_id {NEAREST}", 2),
    Statement("an anti-join", f"""{CHUNKS} WHERE NOT EXISTS
        (SELECT FROM archived a WHERE a.document_id = c.document_id) {NEAREST}""", 2),
    Statement("a join in a view", f"SELECT id, title FROM titled c {NEAREST}", 2),
    Statement("a join in a SQL function", "SELECT * FROM match_chunks({q}, 10)", 2),
    Statement("joined after a `LIMIT` that is not known", f"""SELECT s.id, d.title
        FROM (SELECT c.id, document_id FROM chunks c ORDER BY {DISTANCE} LIMIT (SELECT 10)) s
        JOIN documents d ON d.id = s.document_id""", 2),
    Statement("the query from a joined row", """SELECT c.id, c.content FROM chunks a, chunks c
        WHERE a.id = {row} AND c.id <> a.id ORDER BY c.embedding <=> a.embedding LIMIT 10""", 2),
    Statement("two JSON conditions, 87%", f"""{CHUNKS} WHERE metadata->>'lang' = 'en'
        AND (metadata->>'year')::int BETWEEN 2012 AND 2024 {NEAREST}""", 2),
    *(Statement(f"a joined filter, {owners / 10:g}%",
                f"{JOINED} WHERE d.owner_id < {owners} {NEAREST}", 6 if owners < 10 else 10)
      for owners in (5, 9, 20, 50, 100)),
    *(Statement(f"`EXISTS`, {owners / 10:g}%", f"{CHUNKS} WHERE {OWNED.format(owners)} {NEAREST}",
                6 if owners < 10 else 10) for owners in (6, 30)),
    *(Statement(f"a joined filter, {owners / 10:g}%, 100 rows",
                f"{JOINED} WHERE d.owner_id < {owners} {HUNDRED}", 15)
      for owners in (5, 20, 50, 100)),
    *(Statement(f"rows that lie together, {share}%",
                f"{CHUNKS} WHERE remoteness <= {share} {NEAREST}", 4) for share in (1, 10)),
    Statement("a policy: `IN` the shares", f"{CHUNKS} {NEAREST}", 6, role="by_list"),
    Statement("a policy: `EXISTS` a share", f"{CHUNKS} {NEAREST}", 6, role="by_exists"),
    Statement("a policy: owned or shared", f"{CHUNKS} {NEAREST}", 6, role="by_either"),
    *(Statement(f"a threshold under a policy on {what}",
                f"{CHUNKS} WHERE 1 - {DISTANCE} > 0.7 {NEAREST}", 6, role=role)
      for what, role in (("tenants", "by_tenant"), ("shares", "by_list"))),
    Statement("a rounded threshold",
              f"{CHUNKS} WHERE round({DISTANCE}::numeric, 2) <= 0.3 {NEAREST}", 6),
    Statement("a threshold on `1 / (1 + d)`",
              f"{CHUNKS} WHERE 1 / (1 + {DISTANCE}) > 0.77 {NEAREST}", 6),
    Statement("`EXISTS` a near copy, by `sketchnn_within`",
              f"SELECT EXISTS ({CHUNKS} WHERE sketchnn_within({DISTANCE}, 0.05))", 6),
    Statement("the newest within a radius, by `sketchnn_within`", f"""{CHUNKS}
        WHERE sketchnn_within({DISTANCE}, 0.4) ORDER BY created DESC, id LIMIT 10""", 6),
    Statement("a joined radius, by `sketchnn_within`",
              f"{JOINED} WHERE sketchnn_within({DISTANCE}, 0.4)", 6),
    Statement("an exact radius", f"{CHUNKS} WHERE {DISTANCE} <= 0.4", None),
    Statement("`EXISTS` a near copy, by `<`", f"SELECT EXISTS ({CHUNKS} WHERE {DISTANCE} < 0.05)",
              1.3, "an exact radius"),
    Statement("the newest within a radius, by `<=`",
              f"{CHUNKS} WHERE {DISTANCE} <= 0.4 ORDER BY created DESC, id LIMIT 10",
              1.3, "an exact radius"),
    Statement("past 300 rows seen", f"{CHUNKS} WHERE c.id <> ALL ({{seen}}) {NEAREST}", 15),
    Statement("past their distance", f"{CHUNKS} WHERE {DISTANCE} > {{reached}} {NEAREST}", 15),
    Statement("with `count(*) OVER ()`", f"SELECT c.id, count(*) OVER () FROM chunks c {NEAREST}",
              1.3, "bare"),
    Statement(f"{PARTITIONS} partitions", f"SELECT c.id, c.content FROM parted c {NEAREST}", 4),
    ranking("`rank()`, 20 rows", RANKS, 3),
    ranking("`DISTINCT`, 20 rows",
            f"SELECT DISTINCT c.id, created, {DISTANCE} FROM chunks c ORDER BY 3 LIMIT 20", 3),
    ranking("`min(d)` of each document", BEST, 4),
    ranking("`max(1 - d)` over a join", f"""SELECT d.id, d.title, max(1 - {DISTANCE}) FROM chunks c
        JOIN documents d ON d.id = c.document_id GROUP BY 1 ORDER BY 3 DESC LIMIT 10""", 4),
    ranking("`DISTINCT ON`", f"""SELECT * FROM (SELECT DISTINCT ON (document_id) document_id,
        content, {DISTANCE} d FROM chunks c ORDER BY 1, 3) best ORDER BY d LIMIT 10""", 4),
    ranking("`min(d)` under the policy with `IN`", BEST, None, "by_list"),
    ranking("`d * weight`", f"{CHUNKS} ORDER BY {DISTANCE} * weight LIMIT 10", 12),
    ranking("`d + age / 20000`", RECENT, 12),
    ranking("`0.9 * (1 - d) + 0.1 * score`",
            f"{CHUNKS} ORDER BY 0.9 * (1 - {DISTANCE}) + 0.1 * score DESC LIMIT 10", 12),
    ranking("`cosine_distance`", f"{CHUNKS} ORDER BY cosine_distance(embedding, {{q}}) LIMIT 10",
            None),
    *(Statement(f"exact ranking: {title}", text, None) for title, text in (
        ("`rank()`", RANKS), ("`min(d)`", BEST), ("`d + age / 20000`", RECENT)))]


def literal(values: np.ndarray, brackets: str = "[]") -> str:
    return f"'{brackets[0]}{','.join(map(str, values))}{brackets[1]}'"


def turned(data: datasets.Dataset) -> datasets.Dataset:
    """A random rotation into more dimensions, which keeps all distances."""
    noise = np.random.default_rng(1).standard_normal((DIMENSIONS, data.base.shape[1]))
    rotation = np.linalg.qr(noise)[0].T.astype(np.float32)
    return replace(data, base=datasets.unit_rows(data.base @ rotation),
                   queries=datasets.unit_rows(data.queries @ rotation))


def blanks_of(data: datasets.Dataset) -> Iterator[dict[str, str]]:
    for number, query in enumerate(data.queries):
        distances = 1 - data.base @ query
        seen = np.argsort(distances)[:300]
        yield {"q": literal(query), "row": str(number * 997 % len(data.base)),
               "seen": literal(seen, "{}"), "reached": str(distances[seen[-1]])}


def create_chunks(db: Connection, schema: str, method: str | None) -> None:
    output.progress(f"loading {schema}")
    db.execute(f"CREATE SCHEMA {schema}; SET search_path = {schema}, {SCHEMA}, public")
    db.execute(f"""
        CREATE TABLE chunks AS SELECT r.*, v AS embedding
            FROM chunk_rows r JOIN embeddings USING (id) ORDER BY id;
        ALTER TABLE chunks ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY;
        CREATE INDEX ON chunks (document_id);
        CREATE INDEX ON chunks (created);
        CREATE INDEX ON chunks (remoteness);
        CREATE TABLE parted (LIKE chunks) PARTITION BY HASH (id);
        CREATE VIEW titled AS SELECT c.id, c.embedding, d.title
            FROM chunks c JOIN documents d ON d.id = c.document_id;
        CREATE FUNCTION match_chunks(q vector, wanted int) RETURNS TABLE (id int, title text)
            LANGUAGE sql AS $${JOINED} ORDER BY c.embedding <=> q LIMIT wanted$$;
        GRANT USAGE ON SCHEMA {schema}, {SCHEMA} TO PUBLIC;
        GRANT SELECT ON chunks, documents, shares TO PUBLIC""")
    for part in range(PARTITIONS):
        db.execute(f"""CREATE TABLE part{part} PARTITION OF parted
                       FOR VALUES WITH (MODULUS {PARTITIONS}, REMAINDER {part})""")
    db.execute("INSERT INTO parted TABLE chunks")
    for role, condition in POLICIES.items():
        db.execute(f"CREATE POLICY {role} ON chunks TO {role} USING ({condition})")
    for table in ("chunks", "parted"):
        if method:
            db.execute(f"CREATE INDEX ON {table} USING {method} (embedding vector_cosine_ops)")
        db.execute(f"VACUUM ANALYZE {table}")


def load(db: Connection, data: datasets.Dataset, contenders: list[str]) -> None:
    """Keeps what an earlier run has left on the same server."""
    if not server.scalar(db, "SELECT to_regclass('chunk_rows')"):
        tables.load(db, "embeddings", data.base, "vector", "external")
        for command in Path(__file__).with_suffix(".sql").read_text().split(";\n")[:-1]:
            db.execute(command)
        for role in POLICIES:
            db.execute(f"CREATE ROLE {role}")
    for name in contenders:
        if not server.scalar(db, "SELECT to_regnamespace(%s)", name):
            create_chunks(db, name, METHODS[name])
    db.execute("CHECKPOINT")


class Client:
    """A connection with only the settings that it needs, which sends plain text."""

    def __init__(self, schema: str, statement: Statement, blanks: list[dict[str, str]]) -> None:
        self.db = psycopg.connect(autocommit=True)
        self.db.execute(f"SET search_path = {schema}, {SCHEMA}, public; SET app.reader = 7")
        if schema == "hnsw":
            self.db.execute("""SET hnsw.iterative_scan = strict_order;
                SET hnsw.max_scan_tuples = 1000000; SET hnsw.scan_mem_multiplier = 100""")
        if statement.approximate != "nearest":
            self.db.execute(f"SET sketchnn.approximate = {statement.approximate}")
        if statement.role:
            self.db.execute(f"SET ROLE {statement.role}")
        self.texts = [statement.text.format(**each).encode() for each in blanks]
        self.timed, self.is_slow = len(self.texts), False

    def ask(self, text: bytes) -> "psycopg.pq.abc.PGresult":
        result = self.db.pgconn.exec_(text)
        if result.status != psycopg.pq.ExecStatus.TUPLES_OK:
            raise SystemExit(result.error_message.decode())
        return result

    def uses_index(self) -> bool:
        """By the server's counters, since EXPLAIN does not look into a function."""
        scans = """SELECT sum(pg_stat_get_xact_numscans(oid)) FROM pg_class
                   WHERE relname LIKE '%_embedding_idx'"""
        with self.db.transaction():
            before = server.scalar(self.db, scans)
            self.ask(self.texts[0])
            return bool(server.scalar(self.db, scans) > before)

    def answers(self) -> list[set[bytes | None]]:
        start = time.perf_counter()
        results = [self.ask(text) for text in self.texts]
        share = ROUND_SECONDS / (time.perf_counter() - start)
        self.timed = max(2, min(len(self.texts), int(share * len(self.texts))))
        self.is_slow = self.timed == 2
        return [{rows.get_value(row, 0) for row in range(rows.ntuples)} for rows in results]

    def recall(self, truth: list[set[bytes | None]]) -> float:
        found = sum(len(own & true) for own, true in zip(self.answers(), truth))
        return found / total if (total := sum(map(len, truth))) else 1.0

    def ms(self) -> float:
        """The contenders share the buffers, so a first pass brings a quick one's pages back."""
        for _ in range(1 if self.is_slow else 2):
            start = time.perf_counter()
            for text in self.texts[:self.timed]:
                self.ask(text)
        return 1000 * (time.perf_counter() - start) / self.timed


def tune_hnsw(client: Client, truth: list[set[bytes | None]], wanted: float) -> float:
    """A high ef_search makes the planner read the table, so it stays below that."""
    recall = 0.0
    for ef in EF_SEARCH:
        client.db.execute(f"SET hnsw.ef_search = {ef}")
        if not client.uses_index():
            client.db.execute(f"SET hnsw.ef_search = {EF_SEARCH[EF_SEARCH.index(ef) - 1]}")
            break
        if (recall := client.recall(truth)) >= wanted - RECALL_ALLOWANCE:
            break
    return recall


def measure(statement: Statement, contenders: list[str],
            blanks: list[dict[str, str]]) -> list[object]:
    clients = {name: Client(name, statement, blanks) for name in contenders}
    truth = clients["bare"].answers()
    if "hnsw" in clients:
        clients["hnsw"].db.execute(f"SET hnsw.ef_search = {EF_SEARCH[0]}")
        if not clients["hnsw"].uses_index():
            clients.pop("hnsw").db.close()
    recall = clients["sketchnn"].recall(truth)
    peer_recall = tune_hnsw(clients["hnsw"], truth, min(recall, 0.95)) if "hnsw" in clients else 1
    for other in STATEMENTS:
        if other.title == statement.yardstick:
            clients[other.title] = Client("sketchnn", other, blanks)
    trials: dict[str, Callable[[], float]] = {
        name: partial(Client.ms, client) for name, client in clients.items()}
    ms = median_times(trials)
    for client in clients.values():
        client.db.close()
    ratio = ms["sketchnn"] / ms[statement.yardstick]
    most = statement.most
    target = f"{most:g}x" + " (missed)" * (ratio > most) if most else ""
    peer = f"{ms['hnsw'] / ms['sketchnn']:.1f}x at {peer_recall:.2f}" if "hnsw" in ms else \
        "not used" * ("hnsw" in contenders)
    return [statement.title, f"{recall:.3f}", ms["sketchnn"], f"{ratio:.1f}x {statement.yardstick}",
            target, peer, f"{ms['bare'] / ms['sketchnn']:.1f}x"]


def main() -> None:
    parser: argparse.ArgumentParser = datasets.argument_parser(__doc__, ["manuals"], queries=30)
    parser.set_defaults(rows=80_000)
    parser.add_argument("--only", default="", metavar="REGEX", help="of the statements' titles")
    parser.add_argument("--no-hnsw", action="store_true")
    options = parser.parse_args()
    contenders = [name for name in METHODS if name != "hnsw" or not options.no_hnsw]
    with server.open_database() as db:
        if not server.add_extension(db, "vector"):
            raise SystemExit("this benchmark needs pgvector, which is not installed")
        server.add_extension(db, "sketchnn_vector")
        data = turned(next(datasets.chosen(options)))
        load(db, data, contenders)
        output.heading(f"An application: {data.name}", (
            f"{len(data.base):,} chunks of {DIMENSIONS} dimensions, {len(data.queries)} queries. "
            f"{server.describe(db)}."))
    blanks = list(blanks_of(data))
    rows = []
    for statement in STATEMENTS:
        if re.search(options.only, statement.title):
            rows.append(measure(statement, contenders, blanks))
            output.progress(" | ".join(map(output.cell, rows[-1])))
    output.table(["statement", "recall", "ms", "over", "target", "lead over HNSW", "over no index"],
                 rows)


if __name__ == "__main__":
    main()
