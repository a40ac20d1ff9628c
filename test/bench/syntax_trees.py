"""Syntax trees of the statements in this machine's Python library, as JSON."""

import ast
import json
import random
import sysconfig
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FEWEST_NODES, MOST_NODES = 10, 300


def as_list(node: ast.AST) -> list[Any]:
    """Its kind and its children. Names and constants are left out, as a copier changes them."""
    return [type(node).__name__, *(as_list(child) for child in ast.iter_child_nodes(node)
                                   if not isinstance(child, ast.expr_context))]


def statements(file: Path) -> Iterator[str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = ast.parse(file.read_bytes())
        trees = [json.dumps(as_list(node)) for node in ast.walk(module)
                 if isinstance(node, ast.stmt) and not isinstance(node, ast.ClassDef)]
    except (SyntaxError, ValueError, OSError, RecursionError):
        return
    yield from (tree for tree in trees if FEWEST_NODES <= tree.count("[") <= MOST_NODES)


def distinct_trees(count: int) -> list[str]:
    """Up to so many, in random order."""
    folders = [sysconfig.get_path("stdlib"), "/usr/lib/python3/dist-packages"]
    found: dict[str, None] = {}
    for file in (file for folder in folders for file in sorted(Path(folder).rglob("*.py"))):
        found.update(dict.fromkeys(statements(file)))
        if len(found) >= count:
            break
    return random.Random(1).sample(list(found), min(count, len(found)))
