"""Runs each section of doc/frameworks.md in a new database, and judges the framework's searches."""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psycopg

from stores import SECTIONS, Trial

PAGE = Path(__file__).resolve().parents[2] / "doc/frameworks.md"
ROWS, TOPICS, DIMENSIONS = 3000, 30, 384
# More than it takes a driver to prepare a statement, and the server to try a generic plan.
QUERIES = 20
LEAST_RECALL = 0.9


def blocks_by_section() -> dict[str, list[str]]:
    sections = re.split(r"^#+ (.*)\n", PAGE.read_text(), flags=re.MULTILINE)[1:]
    return {title: re.findall(r"```\w+\n(.*?)```", text, re.DOTALL)
            for title, text in zip(sections[::2], sections[1::2])}


def index_scans(db: psycopg.Connection) -> dict[str, int]:
    """By access method. A backend reports its counts when it ends."""
    others = ("FROM pg_stat_activity WHERE datname = current_database() "
              "AND pid <> pg_backend_pid()")
    while db.execute(f"SELECT pg_terminate_backend(pid) {others}").fetchall():
        time.sleep(0.05)
    return dict(db.execute(
        "SELECT amname, sum(idx_scan)::int FROM pg_stat_user_indexes "
        "JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam GROUP BY 1"))


def passes(number: int, title: str, blocks: list[str], setup: str) -> bool:
    generator = np.random.default_rng(1)
    topics = generator.normal(size=(TOPICS, DIMENSIONS))
    rows, queries = (topics[np.arange(count) % TOPICS] + generator.normal(size=(count, DIMENSIONS))
                     for count in (ROWS, QUERIES))
    nearest = np.argsort(-queries @ (rows.T / np.linalg.norm(rows, axis=1)))[:, :10]
    os.environ["PGDATABASE"] = f"framework_{number}"
    with psycopg.connect(dbname="postgres", autocommit=True) as db:
        db.execute(f"CREATE DATABASE {os.environ['PGDATABASE']}")
    with psycopg.connect(autocommit=True) as db, tempfile.TemporaryDirectory() as folder:
        # Django's example creates the extensions itself.
        if title != "Django":
            db.execute(setup)
        search = SECTIONS[title](
            Trial(blocks, "postgresql+psycopg://", Path(folder), rows.tolist()))
        db.execute("ANALYZE")
        answers = search(queries.tolist())
        scans = index_scans(db)
    recall = np.mean([len(set(ids) & set(true)) / 10 for ids, true in zip(answers, nearest)])
    passed = recall >= LEAST_RECALL and scans.get("sketchnn") == QUERIES and "hnsw" not in scans
    print(f"{'ok' if passed else 'FAILED'}: {title}, recall {recall:.3f}, scans {scans}")
    return bool(passed)


def main() -> None:
    sections = blocks_by_section()
    setup, = sections.pop("Frameworks")
    results = [passes(number, title, sections[title], setup)
               for number, title in enumerate(sys.argv[1:] or sections)]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
