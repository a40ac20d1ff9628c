"""Connections to the server that the PG* variables name, set up alike for every contender."""

import os
import platform
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg

Connection = psycopg.Connection[tuple[Any, ...]]
Settings = Mapping[str, object]

# Tables are made and dropped in this schema alone.
SCHEMA = "sketchnn_bench"
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
PEERS = {"vector": "pgvector", "vchord": "VectorChord"}
SESSION: Settings = {
    "search_path": f"{SCHEMA},public",
    "client_min_messages": "warning",
    "maintenance_work_mem": "2GB",
    "work_mem": "64MB",
    "max_parallel_maintenance_workers": CORES - 1,
    "max_parallel_workers_per_gather": 0,
    "enable_seqscan": "off",
    "jit": "off",
}


def connect(settings: Settings | None = None) -> Connection:
    """A new backend that has run no statement. $PGOPTIONS overrides the usual settings."""
    if not os.environ.get("PGHOST"):
        raise SystemExit("PGHOST is not set: run this through make or test/scripts/with-server")
    usual, given = (" ".join(f"-c {name}={value}" for name, value in group.items())
                    for group in (SESSION, settings or {}))
    options = f"{usual} {os.environ.get('PGOPTIONS', '')} {given}"
    return psycopg.connect(autocommit=True, prepare_threshold=None, options=options)


def scalar(db: Connection, query: str, *parameters: object) -> Any:
    row = db.execute(query, parameters or None).fetchone()
    return row[0] if row else None


def record(db: Connection, query: str) -> dict[str, Any]:
    """The first row, by column name."""
    return db.cursor(row_factory=psycopg.rows.dict_row).execute(query).fetchall()[0]


def add_extension(db: Connection, name: str) -> bool:
    """False where it is not installed."""
    if not scalar(db, "SELECT count(*) FROM pg_available_extensions WHERE name = %s", name):
        return False
    db.execute(f"CREATE EXTENSION IF NOT EXISTS {name} SCHEMA public CASCADE")
    return True


def open_database() -> Connection:
    db = connect()
    if not add_extension(db, "sketchnn"):
        raise SystemExit("sketchnn is not installed on this server")
    db.execute(f"CREATE SCHEMA IF NOT EXISTS {SCHEMA}")
    return db


@contextmanager
def local_settings(db: Connection, settings: Settings) -> Iterator[None]:
    with db.transaction():
        for name, value in settings.items():
            db.execute("SELECT set_config(%s, %s, true)", (name, str(value)))
        yield


def describe(db: Connection) -> str:
    """The hardware and versions, for the head of a report."""
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2 ** 30
    versions = {row[0]: row[1]
                for row in db.execute("SELECT extname, extversion FROM pg_extension")}
    return ", ".join([
        model[1] if model else platform.machine(), f"{CORES} cores", f"{memory:.0f} GB",
        f"PostgreSQL {scalar(db, 'SHOW server_version').split()[0]}",
        *(f"{PEERS[name]} {versions[name]}" for name in PEERS if name in versions),
        f"shared_buffers = {scalar(db, 'SHOW shared_buffers')}"])
