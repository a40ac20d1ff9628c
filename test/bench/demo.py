"""Finds the nearest Fashion-MNIST images with a sketchnn index."""

import time

import numpy as np
from PIL import Image

import datasets
import output
import server
from datasets import Dataset
from searches import SEQUENTIAL_SCAN, Search, Table
from server import Connection
from truth import Truth, distances

CLASSES = ["T-shirt", "trousers", "pullover", "dress", "coat", "sandal", "shirt", "trainer", "bag",
           "ankle boot"]
QUERIES, SEQUENTIAL_QUERIES, PICTURED_QUERIES = 200, 10, 10
SIDE, ZOOM = 28, 2
PICTURE = output.RESULTS / "demo.png"


def show(db: Connection, statement: str) -> None:
    print(f"=> {statement};", flush=True)
    start = time.perf_counter()
    cursor = db.execute(statement)
    seconds = time.perf_counter() - start
    if statement.startswith("EXPLAIN"):
        print(*(f"   {row[0]}" for row in cursor), sep="\n", end="\n\n")
    else:
        print(f"   {seconds:.2f} s\n")


def print_neighbours(data: Dataset, ids: list[int]) -> None:
    labels = datasets.fashion_labels()
    print(f"The nearest images to query 0 ({CLASSES[datasets.fashion_labels('t10k')[0]]}):\n")
    output.table(["id", "class", "distance"],
                 zip(map(str, ids), (CLASSES[labels[i]] for i in ids),
                     distances(data.base[ids], data.queries[0], "l2")))


def draw(data: Dataset, answers: list[list[int]]) -> None:
    """A line for each query: its image, a grey bar, and its neighbours, nearest first."""
    bar = np.full((SIDE, SIDE // 4), 128, np.uint8)
    lines = [[query.reshape(SIDE, SIDE), bar, *data.base[ids].reshape(-1, SIDE, SIDE)]
             for query, ids in zip(data.queries, answers)]
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(255 - np.block(lines).repeat(ZOOM, 0).repeat(ZOOM, 1)).save(PICTURE)
    print(f"Queries beside their neighbours: {PICTURE}")


def main() -> None:
    for data in datasets.load_available(["fashion"]):
        data = data.head(queries=QUERIES)
        with server.open_database() as db, Table(db, "images", data) as table:
            print(f"Loading {len(data.base):,} Fashion-MNIST images into images (id int, v real[]),"
                  f" and {QUERIES} others as queries.\n", flush=True)
            search = Search(table.load(), Truth(data, 10))
            # The planner is left to choose the index by itself.
            db.execute("SET enable_seqscan = on")
            show(db, "SELECT sketchnn_train('fashion', 'images', 'v')")
            show(db, f"CREATE INDEX {table.index} ON images USING sketchnn (v) "
                     "WITH (pivots = 'fashion')")
            answers, _ = search.run()
            show(db, "EXPLAIN (ANALYZE, COSTS off) "
                 + search.select(f"(SELECT v FROM {table.queries} WHERE id = 0)"))
            print_neighbours(data, answers[0])

            indexed = search.point()
            sequential = Search(table, search.judge, most_queries=SEQUENTIAL_QUERIES).point(
                SEQUENTIAL_SCAN, quick=True)
            output.table(["", "recall@10", "ms a query"],
                         [[title, f"{point.recall:.3f}", point.ms] for title, point in
                          (("sketchnn index", indexed), ("sequential scan", sequential))])
            print(f"The index is {sequential.ms / indexed.ms:,.0f} times as fast.")
            draw(data, answers[:PICTURED_QUERIES])


if __name__ == "__main__":
    main()
