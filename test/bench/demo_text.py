"""Embeds the manuals of PostgreSQL, Git and Django, and asks them questions."""

import argparse
import textwrap
import time

import numpy as np

import output
import server
import tables
import texts
from models import MINILM, Model
from searches import SEQUENTIAL_SCAN
from server import Connection, Settings
from turns import least_times

FOLDERS = {"postgresql": "postgresql-doc-*", "git": "git-doc", "django": "python-django-doc"}
QUESTIONS = {"postgresql": "How do I find out why a query is slow?",
             "git": "How do I undo my last commit?",
             "django": "How do I protect a form against forged requests?"}
SEARCH = ("SELECT id, passage FROM chunks WHERE manual = %s "
          "ORDER BY embedding <=> %b::real[] LIMIT 10")
HYBRID = """WITH by_meaning AS (
     SELECT id, rank() OVER (ORDER BY embedding <=> %(vector)b::real[]) FROM chunks
     ORDER BY rank LIMIT 20),
   by_words AS (
     SELECT id, rank() OVER (ORDER BY ts_rank_cd(words, query) DESC)
     FROM chunks, websearch_to_tsquery('english', %(text)s) query WHERE words @@ query
     ORDER BY rank LIMIT 20)
   SELECT page, passage FROM (TABLE by_meaning UNION ALL TABLE by_words) r JOIN chunks USING (id)
   GROUP BY chunks.id ORDER BY sum(1.0 / (60 + rank)) DESC LIMIT 3"""
BEST_OF_EACH_PAGE = """SELECT page, passage FROM (
     SELECT DISTINCT ON (page) page, passage, embedding <=> %(vector)b::real[] AS distance
     FROM chunks ORDER BY page, distance) best
   ORDER BY distance LIMIT 3"""
RANKINGS = {"Hybrid search": (HYBRID, "vacuum dead rows"),
            "One hit for each document": (BEST_OF_EACH_PAGE, "How do I resolve a merge conflict?")}
HEADINGS_A_MANUAL, SHOWN = 30, 2

Question = tuple[str, list[float]]


def store(db: Connection, passages: list[tuple[str, str, str]], vectors: np.ndarray) -> None:
    tables.load(db, "vectors", vectors)
    db.execute("""CREATE TABLE chunks (id int PRIMARY KEY, manual text, page text, passage text,
                                       words tsvector, embedding real[])""")
    db.execute("""INSERT INTO chunks SELECT id, manual, page, passage,
        to_tsvector('english', passage), v FROM vectors JOIN unnest(%s::text[], %s::text[],
        %s::text[]) WITH ORDINALITY p(manual, page, passage, n) ON n = id + 1""",
               [list(column) for column in zip(*passages)])
    db.execute("CREATE INDEX ON chunks USING gin (words)")
    db.execute("VACUUM ANALYZE chunks (id, manual, page)")
    statement = "CREATE INDEX ON chunks USING sketchnn (manual, embedding real_cosine_ops)"
    start = time.perf_counter()
    db.execute(statement)
    print(f"\n=> {statement};\n   {time.perf_counter() - start:.2f} s\n\n=> {SEARCH};\n")


def show(passage: str) -> None:
    print(textwrap.fill(passage, 96, initial_indent="  - ", subsequent_indent="    "))


def show_rankings(db: Connection, model: Model) -> None:
    print("=> SET sketchnn.approximate = ranking;\n")
    with server.local_settings(db, {"sketchnn.approximate": "ranking"}):
        for title, (statement, text) in RANKINGS.items():
            values = {"text": text, "vector": model.embed([text])[0].tolist()}
            print(f"=> {statement};\n\n{title}: {text}")
            for page, passage in db.execute(statement, values):
                show(f"[{page}] {passage}")
            print()


def ask(db: Connection, questions: list[Question],
        settings: Settings) -> tuple[list[set[int]], float]:
    """The ids that answer each, and the time of one in ms, as the client sees it."""
    with server.local_settings(db, settings):
        start = time.perf_counter()
        answers = [{row[0] for row in db.execute(SEARCH, question)} for question in questions]
        return answers, 1000 * (time.perf_counter() - start) / len(questions)


def compare(db: Connection, questions: list[Question]) -> None:
    ways: dict[str, Settings] = {"sketchnn index": {}, "sequential scan": SEQUENTIAL_SCAN}
    answers = {way: ask(db, questions, settings)[0] for way, settings in ways.items()}
    ms = least_times({"sketchnn index": lambda: ask(db, questions, {})[1],
                      "sequential scan": lambda: ask(db, questions, SEQUENTIAL_SCAN)[1]})
    recalls = {way: np.mean([len(found & true) / len(true) for found, true
                             in zip(answers[way], answers["sequential scan"])]) for way in ways}
    print(f"With {len(questions)} of the manuals' headings as questions:\n")
    output.table(["", "recall@10", "ms a question, in the client"],
                 ([way, f"{recalls[way]:.3f}", ms[way]] for way in ways))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default=MINILM, help="a name on the hub, or a folder")
    parser.add_argument("--rows", type=int, default=10_000, help="the most from each manual")
    options = parser.parse_args()
    print(f"Loading the model {options.model}.", flush=True)
    model = Model(options.model)
    passages, headings = [], []
    for manual, folder in FOLDERS.items():
        chunks, titles = texts.chunks([folder])
        if not chunks:
            raise SystemExit(f"/usr/share/doc/{folder} has no manual.")
        passages += [(manual, f"{manual}, page {page}", text)
                     for page, text in chunks[::1 + len(chunks) // options.rows]]
        headings += [(manual, title) for title in titles[:HEADINGS_A_MANUAL]]
    print(f"Embedding {len(passages):,} passages.", flush=True)
    with server.open_database() as db:
        # The planner is left to choose the index by itself.
        db.execute("SET enable_seqscan = on")
        store(db, passages, model.embed([text for _, _, text in passages]))
        for (manual, question), vector in zip(QUESTIONS.items(),
                                              model.embed(list(QUESTIONS.values())).tolist()):
            print(f"{manual}: {question}")
            for _, passage in db.execute(SEARCH, (manual, vector)).fetchmany(SHOWN):
                show(passage)
            print()
        show_rankings(db, model)
        manuals, titles = (list(column) for column in zip(*headings))
        compare(db, list(zip(manuals, model.embed(titles).tolist())))


if __name__ == "__main__":
    main()
