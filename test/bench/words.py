"""Nearest words by edit distance, and the experiments of the 2009 paper on compressed sketches."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import datasets
import output
import server
import tables
from edit_truth import EditTruth
from searches import SEQUENTIAL_SCAN, Search, Table
from server import scalar
from tuning import RECALL_KNOB

GOAL = 0.95
SLOW_QUERIES = 20
NARROW_WIDTHS = [8, 12]
STORED_WIDTHS = [16, 32, 64, 128, 256]
CODED_WIDTH = 30
FIRST_WORDS, GROWTH_WIDTH = 20_000, 8
WORK = ["recall@1", "distances to words", "to pivots", "sketches scored", "pages", "EP"]

# From Tables I and II of the paper. Its 2.4 MB of 30-bit sketches stand for 640,000 of them.
PAPER_QUALITY = {64: "0.999 and 0.09"}
PAPER_BITS = {coding: megabytes / 2.4 * CODED_WIDTH
              for coding, megabytes in {"gamma": 1.2, "delta": 1.1, "wah": 4}.items()}


def against_peers(search: Search) -> None:
    table = search.table
    seconds = table.build()
    table.warm()
    searches = [search, replace(search, k=10)]
    ours = [each.tuner(RECALL_KNOB).best(GOAL) for each in searches]
    rows: list[list[object]] = [
        [f"sketchnn, tuned to {GOAL}", *ours, seconds, table.index_megabytes(), None, None],
        ["sketchnn, default settings", *(each.point() for each in searches), *[None] * 4]]

    for title, extension, distance, using, target in [
            ("sequential scan, <~~>", "sketchnn", "v <~~> {}", None, None),
            ("sequential scan, levenshtein", "fuzzystrmatch", "levenshtein(v, {})", None, "100x"),
            ("pg_trgm's GiST order", "pg_trgm", "v <-> {}", "gist (v gist_trgm_ops)", "50x")]:
        if not server.add_extension(table.db, extension):
            print(f"Skipped {title}: {extension} is not installed.\n")
            continue
        index = (table.build(using), table.index_megabytes()) if using else (None, None)
        points = [replace(each, distance=distance, most_queries=SLOW_QUERIES)
                  .point({} if using else SEQUENTIAL_SCAN, quick=True) for each in searches]
        rows.append([f"{title} ({SLOW_QUERIES} queries)", *points, *index,
                     f"{points[0].ms / ours[0].ms:.0f}x", target])
    output.table(["", "recall@1", "recall@10", "build, s", "MB", "time at 1, over ours", "target"],
                 rows)


def work(search: Search, truth: EditTruth) -> list[object]:
    """The columns of WORK, at the least setting that reaches the goal."""
    search = replace(search, judge=truth)
    point = search.tuner(RECALL_KNOB).best(GOAL)
    settings = {RECALL_KNOB.name: point.setting}
    counters = search.counters(settings)
    return [point, *(counters[name] for name in ("distances", "pivot_distances", "rows", "pages")),
            f"{truth.position_error(search.run(settings)[0]):.1e}"]


def by_narrow_width(search: Search, truth: EditTruth) -> Iterator[list[object]]:
    for width in [None, *NARROW_WIDTHS]:
        search.table.build("sketchnn (v)" + (f" WITH (width = {width})" if width else ""))
        yield [width or "default", *work(search, truth)]


def train(table: Table, width: int) -> None:
    table.db.execute("SELECT sketchnn_drop_pivots('sketchnn_bench', if_exists => true)")
    table.db.execute(f"SELECT sketchnn_train('sketchnn_bench', '{table.name}', 'v', "
                     f"width => {width}, method => 'rf01')")


def stored_bits(table: Table, name: str) -> np.ndarray:
    """A line for each word, with bit i of its sketch in column i."""
    rows = table.db.execute(
        f"SELECT sketchnn_sketch(v, 'sketchnn_bench')::text FROM {name} ORDER BY id").fetchall()
    digits = np.frombuffer("".join(row[0] for row in rows).encode(), np.uint8)
    return np.asarray(digits.reshape(len(rows), -1)[:, ::-1] == ord("1"))


def by_stored_width(table: Table, truth: EditTruth) -> Iterator[list[object]]:
    """The paper's search: words are read in the order of their sketches' Hamming distance.

    rf01 chooses each bit by itself, so the low bits of a wide sketch are a narrower one.
    """
    train(table, max(STORED_WIDTHS))
    all_bits, all_query_bits = stored_bits(table, table.name), stored_bits(table, table.queries)
    hamming = np.zeros(truth.distances.shape, np.uint16)
    bit_counts = np.array([bin(value).count("1") for value in range(1 << 16)], np.uint8)
    packed, packed_queries = (np.packbits(bits, axis=1).view(np.uint16).T.copy()
                              for bits in (all_bits, all_query_bits))
    for start, width in zip([0, *STORED_WIDTHS], STORED_WIDTHS):
        for part in range(start // 16, width // 16):
            for line, query in zip(hamming, packed_queries[part]):
                line += bit_counts[packed[part] ^ query]
        read, errors = [], []
        for query, line in enumerate(hamming):
            distances = truth.distances[query, np.argsort(line, kind="stable")]
            read.append(int(distances.argmin()) + 1)
            errors.append([truth.nearer[query, distances[:count].min()] for count in (100, 1000)])
        sketches = packed[:width // 16].T.copy().view(f"V{width // 8}")
        spread = len(np.unique(sketches)) / min(2 ** width, len(sketches))
        distortion = np.abs(2 * all_bits[:, :width].mean(axis=0) - 1).mean()
        yield [width, int(np.quantile(read, GOAL, method="higher")),
               *(f"{error:.1e}" for error in np.mean(errors, axis=0) / len(sketches)),
               f"{spread:.3f} and {distortion:.2f}", PAPER_QUALITY.get(width)]


def by_size(search: Search, truth: EditTruth) -> Iterator[list[object]]:
    table, words = search.table, search.table.data.base
    size = min(FIRST_WORDS, len(words))
    train(table.load(size), GROWTH_WIDTH)
    table.build("sketchnn (v) WITH (pivots = 'sketchnn_bench')")
    while True:
        yield [size, *work(search, EditTruth(truth.distances[:, :size]))]
        if size == len(words):
            break
        ids = np.arange(size, min(3 * size, len(words)))
        tables.append(table.db, table.name, words[ids], "text", ids)
        size += len(ids)
    table.db.execute(f"DROP INDEX {table.index}")


def by_coding(table: Table) -> Iterator[list[object]]:
    db = table.db
    train(table, CODED_WIDTH)
    with db.transaction(force_rollback=True):
        db.execute("CREATE TABLE sketches AS "
                   f"SELECT sketchnn_sketch(v, 'sketchnn_bench') AS s FROM {table.name}")
        for coding, paper in PAPER_BITS.items():
            db.execute(f"CREATE TABLE {coding} AS "
                       f"SELECT sketch_set_agg(s, '{coding}') AS members FROM sketches")
            start = time.perf_counter()
            db.execute(f"SELECT count(*) FROM {coding}, "
                       "sketch_set_nearest(members, (SELECT s FROM sketches LIMIT 1), 1000)")
            ms = 1000 * (time.perf_counter() - start)
            count = scalar(db, f"SELECT sketch_set_count(members) FROM {coding}")
            bits = scalar(db, f"SELECT sketch_set_bits(members) FROM {coding}")
            yield [coding, count, bits / count, paper, ms]


def main() -> None:
    sections = ["peers", "narrow", "stored", "growth", "codes"]
    parser = datasets.argument_parser(__doc__, ["dutch"], queries=200)
    parser.add_argument("--sections", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    for data in datasets.chosen(options):
        with server.open_database() as db, Table(db, "words", data, "text", "extended") as table:
            truth = EditTruth.of(data)
            search = Search(table.load(), truth, k=1, distance="v <~~> {}")
            output.heading(f"Edit distance: {data.name}", (
                f"{len(data.base):,} words, {len(data.queries)} queries; a tie in distance is a "
                f"hit. {server.describe(db)}."))
            if "peers" in options.sections:
                against_peers(search)
            if "narrow" in options.sections:
                output.heading("Work of a scan, by the index's width", level=3)
                output.table(["width", *WORK], by_narrow_width(search, truth))
            if "stored" in options.sections:
                output.heading("Stored rf01 sketches, read in Hamming order", level=3)
                output.table(["bits", f"words read for recall@1 {GOAL}", "EP after 100 words",
                              "after 1,000", "spread and distortion", "in the paper"],
                             by_stored_width(table, truth))
            if "codes" in options.sections:
                output.heading(f"Compressed sets of {CODED_WIDTH}-bit sketches", level=3)
                output.table(["coding", "sketches", "bits a sketch", "in the paper",
                              "1,000 nearest, ms"], by_coding(table))
            if "growth" in options.sections:
                output.heading(f"Growth on {GROWTH_WIDTH} pivots trained on the first words",
                               "In the paper the words read stay constant.", level=3)
                output.table(["words", *WORK], by_size(search, truth))


if __name__ == "__main__":
    main()
