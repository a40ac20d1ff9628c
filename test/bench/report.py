"""Prints results saved by compare.py as Markdown, and plots recall against speed."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import output
from contenders import LABELS
from output import number

Result = dict[str, Any]

# What is searched for, the keys of its result, and its recall.
SEARCHES = [
    ("recall@10 0.95", ("search", "0.95"), 0.95),
    ("recall@10 0.99", ("search", "0.99"), 0.99),
    ("recall@100 0.95", ("k100",), 0.95),
    ("1% filter, recall@10 0.95", ("filter",), 0.95),
]
FIGURES = {
    "prepared statement at recall 0.95, ms": ("client", "ms"),
    "first query of a connection, ms": ("connect", "first"),
    "a later query, not prepared, ms": ("connect", "later"),
    "queries a second, one client": ("concurrent", "one"),
    "queries a second, two clients": ("concurrent", "two"),
    "pages used a query": ("pages", "used"),
    "of them not in shared_buffers": ("pages", "read"),
    "kernel's cache dropped once, ms": ("cold", "once", "ms"),
    "dropped before each query, ms": ("cold", "each", "ms"),
    "build, s": ("build", "seconds"),
    "index size, MB": ("build", "megabytes"),
    "inserts a second": ("insert", "rate"),
}


def find(value: Any, *keys: str) -> Any:
    """None where it was not measured."""
    for key in keys:
        value = value.get(key) if value else None
    return value


def point_text(measured: Result, keys: tuple[str, ...]) -> str | None:
    point = find(measured, *keys)
    if not point:
        return None
    knob = measured["knob"].partition(".")[2]
    setting = "" if keys[-1] == "default" else f", {knob} = {point['setting']:g}"
    return f"{number(point['ms'])} at {point['recall']:.3f}{setting}"


def figure_rows(contenders: Result) -> Iterator[list[object]]:
    searches = [("default settings", ("search", "default")), *(row[:2] for row in SEARCHES)]
    for title, keys in searches:
        yield [f"{title}, ms", *(point_text(measured, keys) for measured in contenders.values())]
    for title, keys in FIGURES.items():
        yield [title, *(find(measured, *keys) for measured in contenders.values())]


def ratio(above: float | None, below: float | None) -> str | None:
    return f"{number(above / below)}x" if above and below else None


def lead_rows(ours: Result, peers: list[Result]) -> Iterator[list[object]]:
    """How many times better sketchnn is than each peer."""
    for title, keys, recall in SEARCHES:
        our, theirs = find(ours, *keys), [find(peer, *keys) for peer in peers]
        if our and our["recall"] >= recall:
            yield [f"speed at {title}",
                   *(their and f"{ratio(their['ms'], our['ms'])}"
                     + ("" if their["recall"] >= recall else f" (at {their['recall']:.3f} only)")
                     for their in theirs)]
            yield ["the same with AVX2 alone",
                   *(ratio(find(their, "ms"), find(our, "avx2", "ms")) for their in theirs)]
    for title, keys in [("speed through a client", ("client", "ms")),
                        ("speed with the cache dropped once", ("cold", "once", "ms")),
                        ("speed with it dropped each time", ("cold", "each", "ms")),
                        ("build speed", ("build", "seconds"))]:
        yield [title, *(ratio(find(peer, *keys), find(ours, *keys)) for peer in peers)]
    for title, keys in [("inserts a second", ("insert", "rate")),
                        ("index size (less is better)", ("build", "megabytes"))]:
        yield [title, *(ratio(find(ours, *keys), find(peer, *keys)) for peer in peers)]


def print_set(result: Result) -> None:
    contenders = result["contenders"]
    output.heading(result["name"], (
        f"{result['rows']:,} rows of {result['dimensions']:,} dimensions, {result['storage']} "
        f"storage, {result['queries']} queries. {result['machine']}."))
    output.table(["", *(LABELS[name] for name in contenders)],
                 [row for row in figure_rows(contenders) if any(v is not None for v in row[1:])])
    ours = next((name for name in contenders if name.startswith("sketchnn")), "")
    if counters := find(contenders, ours, "search", "counters"):
        work = ", ".join(f"{number(counters[name])} {name}"
                         for name in ("buckets", "rows", "pages", "distances"))
        print(f"At recall 0.95 a scan of sketchnn takes {work}.\n")
    others = [name for name in contenders if name != ours]
    if others and ours:
        leads = lead_rows(contenders[ours], [contenders[name] for name in others])
        output.table(["sketchnn over", *(LABELS[name] for name in others)],
                     [row for row in leads if any(row[1:])])


def frontier(curve: list[Result]) -> output.Curve:
    """Recall and queries a second of the points that no other beats in both."""
    points: list[tuple[float, float]] = []
    for point in sorted(curve, key=lambda point: point["ms"]):
        if not points or point["recall"] > points[-1][0]:
            points.append((point["recall"], 1000 / point["ms"]))
    return [point for point in points if point[0] >= 0.8]


def plot_sets(results: list[Result], file: Path) -> None:
    panels = {result["name"]: {LABELS[name]: frontier(measured["search"]["curve"])
                               for name, measured in result["contenders"].items()
                               if "search" in measured} for result in results}
    if any(panels.values()):
        output.plot(file, panels, xlabel="recall@10", ylabel="queries a second", yscale="log",
                    xlim=(0.85, 1.003))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="default: all that are saved")
    parser.add_argument("--plot", type=Path, default=output.RESULTS / "recall-speed.png")
    parser.add_argument("--plot-only", action="store_true")
    options = parser.parse_args()
    results = [json.loads(file.read_text())
               for file in options.files or sorted(output.RESULTS.glob("*.json"))]
    if not options.plot_only:
        for result in results:
            print_set(result)
    plot_sets(results, options.plot)


if __name__ == "__main__":
    main()
