"""The benchmark's data, made once into the cache folder as NAME-base.npy and NAME-query.npy.

Run it with names to make those sets. $SKETCHNN_CACHE is the cache folder, and $SKETCHNN_DATA
a folder that holds wordvec-base.npy, wordvec-query.npy and any text sets as NAME.npz.
"""

import argparse
import gzip
import hashlib
import os
import random
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import modelled

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("SKETCHNN_CACHE") or ROOT / "cache")
DATA = Path(os.environ.get("SKETCHNN_DATA") or ROOT.parent / "shared" / "data")
FASHION = Path("/usr/share/datasets/fashion-mnist")
DUTCH = Path("/usr/share/dict/dutch")
TEXT_SETS = ["manuals", "manuals-e5", "sentences", "sentences-768", "sentences-1536"]
STANDARD_SETS = [*TEXT_SETS, "fashion", "sift", "wordvec"]
MAX_QUERIES = 1000

Arrays = tuple[np.ndarray, np.ndarray]


class MissingData(Exception):
    """A set's source is not on this machine."""


@dataclass(frozen=True)
class Dataset:
    """Row i of base has id i. No query is a row."""

    name: str
    base: np.ndarray
    queries: np.ndarray
    # What its users search by.
    metric: str = "l2"

    def head(self, rows: int | None = None, queries: int | None = None) -> "Dataset":
        return replace(self, base=self.base[:rows], queries=self.queries[:queries])

    def fingerprint(self) -> str:
        """Tells apart cached results and kept tables of sets with one name."""
        sample = self.base[::max(1, len(self.base) // 1000)]
        content = repr(self.base.shape).encode() + sample.tobytes() + self.queries.tobytes()
        return hashlib.sha1(content).hexdigest()[:10]


def save(path: Path, array: np.ndarray) -> None:
    """An interrupted run leaves no half of a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"unfinished-{os.getpid()}.npy")
    np.save(unfinished, array)
    unfinished.replace(path)


def fashion_bytes(name: str, header_bytes: int) -> np.ndarray:
    if not (FASHION / name).exists():
        raise MissingData("install the package dataset-fashion-mnist")
    content = gzip.decompress((FASHION / name).read_bytes())
    return np.frombuffer(content, np.uint8, offset=header_bytes)


def fashion_labels(part: str = "train") -> np.ndarray:
    return fashion_bytes(f"{part}-labels-idx1-ubyte.gz", 8)


def make_fashion() -> Arrays:
    train, test = (fashion_bytes(f"{part}-images-idx3-ubyte.gz", 16) for part in ("train", "t10k"))
    return train.reshape(-1, 784), test.reshape(-1, 784)


def from_pictures(describer: str) -> Arrays:
    try:
        import pictures
        return pictures.describe_all(getattr(pictures, describer))
    except (ImportError, FileNotFoundError, subprocess.CalledProcessError):
        raise MissingData("it needs python3-opencv and Debian's wallpapers") from None


def make_wordvec() -> Arrays:
    files = [DATA / f"wordvec-{part}.npy" for part in ("base", "query")]
    if not all(file.exists() for file in files):
        raise MissingData("set SKETCHNN_DATA to the folder with wordvec-base.npy and its queries")
    base, queries = (np.load(file).astype(np.float32) for file in files)
    return unit_rows(base), unit_rows(queries)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True), np.float32)


def make_text(name: str) -> Arrays:
    """From NAME.npz, whose rows may be stored as codes with a scale and a mean."""
    files = [file for folder in (DATA, CACHE) if (file := folder / f"{name}.npz").exists()]
    if not files:
        raise MissingData(f'make it with: make bench-text ARGS="--sets {name}"')
    parts = np.load(files[0])
    base = parts["base"] if "base" in parts else parts["codes"] * parts["scale"] + parts["mean"]
    return unit_rows(base), unit_rows(parts["query"].astype(np.float32))


def make_wide() -> Arrays:
    """20,000 rows of wordvec, mapped at random into 1,536 dimensions, with a fifth of noise."""
    source, generator = load("wordvec"), np.random.default_rng(1)
    mapping = generator.standard_normal((source.base.shape[1], 1536))
    base, queries = (rows @ mapping + 0.2 * generator.standard_normal((len(rows), 1536))
                     for rows in (generator.choice(source.base, 20_000, False), source.queries))
    return unit_rows(base), unit_rows(queries)


def mixtures(base: np.ndarray, count: int, noise: float, seed: int = 1) -> np.ndarray:
    """New vectors, each a random row with that share of another mixed in."""
    first, second = np.random.default_rng(seed).integers(len(base), size=(2, count))
    mixed = np.float32(1 - noise) * base[first] + np.float32(noise) * base[second]
    return np.asarray(mixed.round() if base.dtype == np.uint8 else mixed, base.dtype)


def edit(word: str, generator: random.Random) -> str:
    """Inserts, replaces or deletes one letter."""
    kind = generator.randrange(3 if len(word) > 1 else 1)
    at = generator.randrange(len(word) + (kind == 0))
    letter = "" if kind == 2 else generator.choice("abcdefghijklmnopqrstuvwxyz")
    return word[:at] + letter + word[at + (kind != 0):]


def make_texts() -> Arrays:
    """The rows of two sets by one model, shuffled, and the queries of sentences."""
    sentences = load("sentences")
    rows = np.vstack([sentences.base, load("manuals").base])
    return np.random.default_rng(1).permutation(rows), sentences.queries


def make_large() -> Arrays:
    """Ten million rows modelled on sentences, with its queries."""
    sentences = load("sentences")
    return modelled.rows_like(np.array(sentences.base), 10_000_000), sentences.queries


def make_dutch() -> Arrays:
    """Shuffled words, as UTF-8 bytes. A query is a word after two random edits."""
    if not DUTCH.exists():
        raise MissingData("install the package wdutch")
    generator = random.Random(1)
    words = DUTCH.read_text(encoding="utf-8").splitlines()
    generator.shuffle(words)
    known = set(words)
    originals = generator.sample(words, 2 * MAX_QUERIES)
    edited = [edit(edit(word, generator), generator) for word in originals]
    queries = [word for word in edited if word not in known]
    return np.char.encode(words, "utf-8"), np.char.encode(queries, "utf-8")


MAKERS: dict[str, Callable[[], Arrays]] = {
    **{name: partial(make_text, name) for name in TEXT_SETS},
    "texts": make_texts, "fashion": make_fashion, "sift": partial(from_pictures, "at_keypoints"),
    "densesift": partial(from_pictures, "on_grid"), "spectra": partial(from_pictures, "spectra"),
    "wordvec": make_wordvec, "wide": make_wide, "large": make_large, "dutch": make_dutch,
}


def read_vectors(path: Path) -> np.ndarray:
    """Reads .npy, or .fvecs and .bvecs, where each row follows its length as a 32-bit integer."""
    if not path.is_file():
        raise MissingData(f"{path} is neither a file nor one of {', '.join(MAKERS)}")
    if path.suffix == ".npy":
        rows: np.ndarray = np.load(path, mmap_mode="r")
    elif path.suffix in (".fvecs", ".bvecs"):
        dimensions = int(np.fromfile(path, "<i4", 1)[0])
        element = "<f4" if path.suffix == ".fvecs" else "u1"
        record = np.dtype([("length", "<i4"), ("v", element, (dimensions,))])
        rows = np.memmap(path, record, "r")["v"]
    else:
        raise SystemExit(f"{path}: expected a .npy, .fvecs or .bvecs file")
    if rows.ndim != 2:
        raise SystemExit(f"{path}: expected a matrix with one vector a row")
    return rows if rows.dtype == np.uint8 else rows.astype(np.float32, copy=False)


def from_files(spec: str) -> Dataset:
    """BASE,QUERIES or BASE alone, of which random rows become the queries."""
    base_file, _, query_file = spec.partition(",")
    base = read_vectors(Path(base_file))
    if query_file:
        queries = read_vectors(Path(query_file))[:MAX_QUERIES]
    else:
        taken = np.random.default_rng(1).permutation(len(base))[:min(MAX_QUERIES, len(base) // 10)]
        base, queries = np.delete(base, taken, axis=0), base[taken]
    if base.shape[1] != queries.shape[1]:
        raise SystemExit(f"rows have {base.shape[1]} dimensions, but queries {queries.shape[1]}")
    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in Path(base_file).stem.lower())
    return Dataset(f"file_{name[:30]}", base, queries)


def load(spec: str) -> Dataset:
    """A set by its name, or a user's files."""
    if spec not in MAKERS:
        return from_files(spec)
    base_file, query_file = CACHE / f"{spec}-base.npy", CACHE / f"{spec}-query.npy"
    if not (base_file.exists() and query_file.exists()):
        print(f"making {spec} in {CACHE}", file=sys.stderr, flush=True)
        base, queries = MAKERS[spec]()
        save(query_file, queries[:MAX_QUERIES])
        save(base_file, base)
    return Dataset(spec, np.load(base_file, mmap_mode="r"), np.load(query_file),
                   "cosine" if spec in (*TEXT_SETS, "texts", "large") else "l2")


def load_available(specs: Iterable[str]) -> Iterator[Dataset]:
    for spec in specs:
        try:
            yield load(spec)
        except MissingData as reason:
            if spec not in MAKERS:
                raise SystemExit(str(reason)) from None
            print(f"Skipped {spec}: {reason}.\n", flush=True)


def argument_parser(description: str | None, sets: list[str],
                    queries: int) -> argparse.ArgumentParser:
    """The options that every experiment has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--sets", nargs="+", default=sets, metavar="SET",
                        help=f"{', '.join(MAKERS)}, or files as ROWS or ROWS,QUERIES in .npy, "
                             f".fvecs or .bvecs format (default: {' '.join(sets)})")
    parser.add_argument("--rows", type=int, help="use only so many rows of a set")
    parser.add_argument("--queries", type=int, default=queries, help=f"default: {queries}")
    return parser


def chosen(options: argparse.Namespace) -> Iterator[Dataset]:
    return (data.head(options.rows, options.queries) for data in load_available(options.sets))


if __name__ == "__main__":
    for dataset in load_available(sys.argv[1:] or [*STANDARD_SETS, "dutch"]):
        print(dataset.name, dataset.base.shape, dataset.base.dtype, len(dataset.queries), "queries")
