"""Makes the text sets: embeds Debian's manuals and dictionaries with public models.

Each set becomes NAME.npz in a folder, with its rows, its queries and the page of each row.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import texts
from models import COLBERT, MINILM, Colbert, Model, WideModel


@dataclass(frozen=True)
class Recipe:
    model: str
    rows: int
    chunked: bool
    prefixes: tuple[str, str] = ("", "")
    wide: bool = False


RECIPES = {
    "manuals": Recipe(MINILM, 200_000, True),
    "manuals-e5": Recipe("intfloat/e5-small-v2", 40_000, True, ("passage: ", "query: ")),
    "sentences": Recipe(MINILM, 600_000, False),
    "sentences-768": Recipe("sentence-transformers/all-mpnet-base-v2", 60_000, False),
    "sentences-1536": Recipe(MINILM, 150_000, False, wide=True),
    "tokens": Recipe(COLBERT, 10_000, True),
}
TOKEN_QUERIES = 200


def save_tokens(file: Path, rows: list[str], queries: list[str]) -> None:
    """The rows' vectors one after the other, and how many each row has."""
    model = Colbert()
    base, query = model.embed_tokens(rows, False), model.embed_tokens(queries, True)
    np.savez(file, base=np.concatenate(base), counts=[len(each) for each in base],
             query=np.stack(list(query)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--rows", type=int, help="instead of each set's usual number")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.sets:
        recipe = RECIPES[name]
        rows, queries = texts.chunks() if recipe.chunked else texts.sentences()
        pages, chosen = zip(*rows[:options.rows or recipe.rows])
        if recipe.model == COLBERT:
            save_tokens(options.folder / name, list(chosen), queries[:TOKEN_QUERIES])
            continue
        model = (WideModel if recipe.wide else Model)(recipe.model)
        base, query = (model.embed([prefix + text for text in part])
                       for prefix, part in zip(recipe.prefixes, (chosen, queries)))
        np.savez(options.folder / name, base=base, query=query, source=pages)


if __name__ == "__main__":
    main()
