"""Makes the text sets: embeds Debian's manuals and dictionaries with public models.

Each set becomes NAME.npz in a folder, with its rows, its queries and the page of each row.
"""

import argparse
import gzip
import html
import random
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from transformers import AutoModel, AutoTokenizer

MANUALS = ("postgresql-doc-15", "python3.11", "python-django-doc", "git-doc", "debian",
           "linux-doc-6.1")
DICTIONARIES = ("gcide", "wn", "foldoc")
CHUNK_WORDS, OVERLAP_WORDS = 40, 10
SENTENCE_WORDS = range(4, 21)
QUERIES, MOST_TOKENS, BATCH = 1000, 64, 64
MINILM = "sentence-transformers/all-MiniLM-L6-v2"


@dataclass(frozen=True)
class Recipe:
    model: str
    rows: int
    chunked: bool
    prefixes: tuple[str, str] = ("", "")


RECIPES = {
    "manuals": Recipe(MINILM, 200_000, True),
    "manuals-e5": Recipe("intfloat/e5-small-v2", 40_000, True, ("passage: ", "query: ")),
    "sentences": Recipe(MINILM, 600_000, False),
    "sentences-768": Recipe("sentence-transformers/all-mpnet-base-v2", 60_000, False),
}


def elements(markup: str, tag: str) -> list[str]:
    """The bare text of each element whose name matches."""
    inner = re.findall(rf"<{tag}(?: [^>]*)?>(.*?)</{tag}>", markup, re.DOTALL)
    return [html.unescape(re.sub("<.*?>|¶", "", text, flags=re.DOTALL)) for text in inner]


def manual_pages() -> list[str]:
    files = (file for name in MANUALS
             for file in sorted(Path("/usr/share/doc", name).rglob("*.html")))
    return [file.read_text(errors="replace") for file in files
            if not {"translations", "_modules"} & set(file.parts)]


def sentence_sized(texts: list[str]) -> list[str]:
    """The distinct ones, shuffled."""
    kept = sorted({" ".join(words) for words in map(str.split, texts)
                   if len(words) in SENTENCE_WORDS})
    random.Random(0).shuffle(kept)
    return kept


def chunks() -> tuple[list[tuple[int, str]], list[str]]:
    """Overlapping chunks with their pages, and headings as queries."""
    rows, headings = [], []
    for number, page in enumerate(manual_pages()):
        words = " ".join(elements(page, "p")).split()
        starts = range(0, len(words) - CHUNK_WORDS // 2, CHUNK_WORDS - OVERLAP_WORDS)
        rows += [(number, " ".join(words[start:start + CHUNK_WORDS])) for start in starts]
        headings += [re.sub(r"^[\d. ]+", "", text) for text in elements(page, "h[1-4]")]
    return rows, sentence_sized(headings)[:QUERIES]


def sentences() -> tuple[list[tuple[int, str]], list[str]]:
    """Sentences, and others as queries."""
    texts = [" ".join(elements(page, "p")) for page in manual_pages()]
    for name in DICTIONARIES:
        entries = gzip.decompress(Path(f"/usr/share/dictd/{name}.dict.dz").read_bytes())
        texts.append(re.sub(r"[{}]|\[.*?\]|\\.*?\\", "", entries.decode(errors="replace")))
    found = sentence_sized(re.split(r'"|\n\s*\n|(?<=[a-z)])[.:;]\s', "\n\n".join(texts)))
    return list(enumerate(found[QUERIES:])), found[:QUERIES]


def embed(model_name: str, texts: list[str]) -> np.ndarray:
    """The mean of each text's token vectors, with length 1."""
    tokenizer = AutoTokenizer.from_pretrained(model_name)
    model = AutoModel.from_pretrained(model_name)
    vectors = np.empty((len(texts), model.config.hidden_size), np.float32)
    by_length = np.argsort([len(text) for text in texts])
    for start in range(0, len(texts), BATCH):
        batch = by_length[start:start + BATCH]
        tokens = tokenizer([texts[at] for at in batch], padding=True, truncation=True,
                           max_length=MOST_TOKENS, return_tensors="pt")
        with torch.no_grad():
            states = model(**tokens).last_hidden_state * tokens["attention_mask"][..., None]
        vectors[batch] = torch.nn.functional.normalize(states.sum(dim=1)).numpy()
        print(f"\r{model_name}: {start + len(batch):,} of {len(texts):,}", end="", flush=True)
    print()
    return vectors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--rows", type=int, help="instead of each set's usual number")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.sets:
        recipe = RECIPES[name]
        rows, queries = chunks() if recipe.chunked else sentences()
        pages, texts = zip(*rows[:options.rows or recipe.rows])
        base, query = (embed(recipe.model, [prefix + text for text in part])
                       for prefix, part in zip(recipe.prefixes, (texts, queries)))
        np.savez(options.folder / name, base=base, query=query, source=pages)


if __name__ == "__main__":
    main()
