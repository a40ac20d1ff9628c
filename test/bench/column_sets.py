"""Real data for the column types other than dense vectors, as arrays of SQL literals."""

import math
import random
import re
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np

import datasets
import texts
from datasets import CACHE, Dataset, MissingData

SPARSE_ROWS, PHRASE_ROWS = 200_000, 400_000


def as_literals(name: str, rows: list[str], queries: list[str]) -> Dataset:
    base, asked = (np.array([text.encode() for text in part], object) for part in (rows, queries))
    return Dataset(name, base, asked)


def bits() -> Dataset:
    """The signs of manuals' vectors, as pgvector's binary_quantize gives them."""
    data = datasets.load("manuals")
    base, queries = (np.where(part > 0, b"1", b"0").view(f"S{part.shape[1]}")[:, 0]
                     for part in (data.base, data.queries))
    return Dataset("manuals, binary", base, queries)


def tfidf() -> Dataset:
    """The chunks and headings of manuals: counts of words, times their rarity, with length 1."""
    chunks, headings = texts.chunks()
    rows, queries = ([Counter(re.findall(r"\w+", text.lower())) for text in part]
                     for part in ([text for _, text in chunks[:SPARSE_ROWS]], headings))
    frequencies = Counter(word for row in rows for word in row)
    places = {word: at for at, word in enumerate(sorted(frequencies), 1)}

    def literal(counts: Counter[str]) -> str:
        weights = {places[word]: count * math.log(len(rows) / frequencies[word])
                   for word, count in counts.items() if word in places}
        length = math.hypot(*weights.values())
        elements = ",".join(f"{at}:{weight / length:.5f}" for at, weight in weights.items())
        return f"{{{elements}}}/{len(places)}"

    return as_literals("manuals, TF-IDF", [literal(row) for row in rows],
                       [literal(query) for query in queries if query.keys() & places.keys()])


def phrases() -> Dataset:
    """A query is a phrase with its words shuffled, and one random edit."""
    rows, generator = texts.phrases()[:PHRASE_ROWS], random.Random(1)
    words = (row.split() for row in generator.sample(rows, texts.QUERIES))
    return as_literals("phrases", rows, [
        datasets.edit(" ".join(generator.sample(each, len(each))), generator) for each in words])


def tokens() -> Dataset:
    """Its rows and queries are matrices, not literals."""
    if not (CACHE / "tokens.npz").exists():
        raise MissingData('make it with: make bench-text ARGS="--sets tokens"')
    parts = np.load(CACHE / "tokens.npz")
    base = np.empty(len(parts["counts"]), object)
    base[:] = np.split(parts["base"], np.cumsum(parts["counts"])[:-1])
    return Dataset("manuals, ColBERT tokens", base, parts["query"])


MAKERS: dict[str, Callable[[], Dataset]] = {
    make.__name__: cache(make) for make in (bits, tfidf, phrases, tokens)}
