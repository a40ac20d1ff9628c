"""Real text from Debian's manuals and dictionaries, cut as applications cut it."""

import gzip
import html
import random
import re
from collections.abc import Sequence
from pathlib import Path

MANUALS = ("postgresql-doc-15", "python3.11", "python-django-doc", "git-doc", "debian",
           "linux-doc-6.1")
DICTIONARIES = ("gcide", "wn", "foldoc")
CHUNK_WORDS, OVERLAP_WORDS = 40, 10
SENTENCE_WORDS = range(4, 21)
PHRASE_WORDS = range(2, 7)
QUERIES = 1000


def elements(markup: str, tag: str) -> list[str]:
    """The bare text of each element whose name matches."""
    inner = re.findall(rf"<{tag}(?: [^>]*)?>(.*?)</{tag}>", markup, re.DOTALL)
    return [html.unescape(re.sub("<.*?>|¶", "", text, flags=re.DOTALL)) for text in inner]


def manual_pages(manuals: Sequence[str] = MANUALS) -> list[str]:
    files = (file for name in manuals
             for file in sorted(Path("/usr/share/doc").glob(f"{name}/**/*.html")))
    return [file.read_text(errors="replace") for file in files
            if not {"translations", "_modules"} & set(file.parts)]


def of_size(texts: list[str], sizes: range = SENTENCE_WORDS) -> list[str]:
    """The distinct ones, shuffled."""
    kept = sorted({" ".join(words) for words in map(str.split, texts)
                   if len(words) in sizes})
    random.Random(0).shuffle(kept)
    return kept


def chunks(manuals: Sequence[str] = MANUALS) -> tuple[list[tuple[int, str]], list[str]]:
    """Overlapping chunks with their pages, and headings as queries."""
    rows, headings = [], []
    for number, page in enumerate(manual_pages(manuals)):
        words = " ".join(elements(page, "p")).split()
        starts = range(0, len(words) - CHUNK_WORDS // 2, CHUNK_WORDS - OVERLAP_WORDS)
        rows += [(number, " ".join(words[start:start + CHUNK_WORDS])) for start in starts]
        headings += [re.sub(r"^[\d. ]+", "", text) for text in elements(page, "h[1-4]")]
    return rows, of_size(headings)[:QUERIES]


def dictionaries() -> str:
    files = (Path(f"/usr/share/dictd/{name}.dict.dz") for name in DICTIONARIES)
    entries = b"\n\n".join(gzip.decompress(file.read_bytes()) for file in files)
    return re.sub(r"[{}]|\[.*?\]|\\.*?\\", "", entries.decode(errors="replace"))


def sentences() -> tuple[list[tuple[int, str]], list[str]]:
    """Sentences, and others as queries."""
    texts = [" ".join(elements(page, "p")) for page in manual_pages()]
    texts.append(dictionaries())
    found = of_size(re.split(r'"|\n\s*\n|(?<=[a-z)])[.:;]\s', "\n\n".join(texts)))
    return list(enumerate(found[QUERIES:])), found[:QUERIES]


def phrases() -> list[str]:
    """Titles, names and short clauses, shuffled."""
    return of_size(re.split(r'"|\n\s*\n|(?<=[a-z)])[.,:;]\s', dictionaries()), PHRASE_WORDS)
