"""Fits the constants of src/core/recall/constants.c to recorded searches, and tries them on sets
that they were not fitted on. It counts rows, times nothing, and changes no source."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import datasets
import families
import hard_cases
import output
from datasets import Dataset
from recordings import (ASKED, CURRENT, CUT, FACTORS, FETCHED, LIMITS, RECALL, REQUESTS, RERANKED,
                        SCORED, Case, Constants, Recorded, recorded, recording_database)

# Work is counted in scored rows. A reranked one is read from another page, and has more bits.
RERANK_WORK = 20
# Of the others, some guard rare cases, and some save work that is not counted here.
FITTED = ["stop.limit", "stop.limit_power", "stop.damping", "stop.ranks_power",
          "stop.buckets_power", "stop.rest_distrust", "stop.spare_holders", "rerank.margin",
          "rerank.margin_slope", "rerank.limit", "rerank.ranks_power", "stop.spill_leeway"]
# The values that take a constant out of its rule. The others are halved and doubled.
NEUTRAL = {**dict.fromkeys([
    "stop.damping", "stop.ranks_power", "stop.buckets_power", "stop.spare_holders", "stop.leap",
    "stop.least_matches", "stop.repeat_spread", "rerank.margin_slope", "rerank.spare_margin",
    "rerank.ranks_power", "stop.spill_leeway", "stop.spill_damping"], 0.0),
    "stop.most_lateness": np.inf, "stop.fewest_buckets": 1, "stop.tail": 1, "rerank.tail": 1}
# No recorded search has a bound, or a number of candidates that is set by hand.
UNJUDGED = ["rerank.hand_set_margin", "rerank.bound_margin"]
# A round changes a constant by at most this, as a logarithm.
REACH = 0.2
# In the choice of a step, the weight of excess misses against the logarithm of the work.
PENALTY = 10
ALLOWED = 1 - np.array(REQUESTS)[:, None]

Row = list[object]


def cases(data: Dataset, hard: bool) -> Iterator[Case]:
    if data.base.ndim == 1:
        yield Case("edit distance", replace(data, metric="edit"))
        return
    yield Case(data.metric, data)
    yield Case("ip, grown", replace(data, metric="ip"), grown=True)
    yield Case(f"{data.metric}, spilled", data, spills=True)
    if hard:
        yield Case("ip, grown, spilled", replace(data, metric="ip"), grown=True, spills=True)
        yield Case("l1, spilled", replace(data, metric="l1"), spills=True)
        yield Case("the first tenth, spilled", data, below=len(data.base) // 10, spills=True)
        yield Case("l1", replace(data, metric="l1"))
        yield Case("the first tenth", data, below=len(data.base) // 10)
        for kind, asked in hard_cases.unlike_queries(data):
            if kind in ("shifted", "random"):
                yield Case(f"{kind} queries, grown", asked, grown=True)
                yield Case(f"{kind} queries, spilled", asked, spills=True)
        for copies in (20, 500):
            yield Case(f"groups of {copies}", hard_cases.in_groups(data, copies))
        yield Case("groups of 20, spilled", hard_cases.in_groups(data, 20), spills=True)


def replay(searches: Sequence[Recorded], constants: Constants) -> np.ndarray:
    """By case, request, limit and measure."""
    return np.stack([each.replay(constants) for each in searches])


def work(figures: np.ndarray) -> np.ndarray:
    return np.asarray(figures[..., SCORED] + RERANK_WORK * figures[..., RERANKED])


def excess(figures: np.ndarray) -> np.ndarray:
    """The misses beyond those that the request allows, as a share of those."""
    return np.asarray(np.round((1 - figures[..., RECALL]) / ALLOWED - 1, 9))


def summary(figures: np.ndarray) -> np.ndarray:
    return np.append(np.log(work(figures)).mean(), excess(figures))


def loss(summaries: np.ndarray) -> np.ndarray:
    return np.asarray(summaries[..., 0] + PENALTY * np.maximum(summaries[..., 1:], 0).sum(axis=-1))


def fit(searches: Sequence[Recorded], rounds: int) -> Constants:
    """Each round measures the slopes, and tries the step that is best by them.

    It is taken if a replay has fewer misses beyond the requests, or none and less work.
    """
    def moved(logs: np.ndarray) -> Constants:
        return {**CURRENT, **{name: float(f"{CURRENT[name] * np.exp(log):.3g}")
                              for name, log in zip(FITTED, logs)}}

    def at(logs: np.ndarray) -> np.ndarray:
        return summary(replay(searches, moved(logs)))

    generator, logs = np.random.default_rng(1), np.zeros(len(FITTED))
    here = at(logs)
    for number in range(rounds):
        output.progress(f"round {number + 1}, from a loss of {loss(here):.4f}")
        probes = (-1) ** number * REACH / 2 * np.eye(len(FITTED))
        slopes = np.stack([(at(logs + probe) - here) / probe.sum() for probe in probes])
        step = np.zeros(len(FITTED))
        for spread in np.geomspace(REACH, REACH / 100, 100):
            tries = np.clip(generator.normal(step, spread, (500, len(step))), -REACH, REACH)
            tries[0] = step
            step = tries[loss(here + tries @ slopes).argmin()]
        logs, here = min([(logs, here), *((logs + part * step, at(logs + part * step))
                                          for part in (1, 0.5, 0.25))],
                         key=lambda point: (np.maximum(point[1][1:], 0).sum(), point[1][0]))
    return moved(logs)


def change(new: np.ndarray, old: np.ndarray) -> str:
    """The geometric mean. Adding 1 lets a count be 0."""
    return f"{np.expm1(np.log((new + 1) / (old + 1)).mean()):+.1%}"


def tightest(figures: np.ndarray) -> str:
    request, limit = np.unravel_index(excess(figures).argmax(), figures.shape[:2])
    return (f"{figures[request, limit, RECALL]:.3f} for {REQUESTS[request]} at {LIMITS[limit]}"
            + " (missed)" * int(excess(figures).max() > 0))


def agreement(searches: Recorded, figures: np.ndarray) -> Row:
    real = searches.on_server
    return [searches.title, f"{np.abs(figures[..., RECALL] - real[..., RECALL]).max():.4f}",
            *(f"{np.abs(figures[..., measure] / real[..., measure] - 1).max():.2%}"
              for measure in (SCORED, RERANKED))]


def compare(title: str, searches: Sequence[Recorded], fitted: Constants) -> None:
    old, new = replay(searches, CURRENT), replay(searches, fitted)
    output.heading(title, (
        f"Of {excess(old).size} requests, the current constants miss {(excess(old) > 0).sum()} and "
        f"the fitted ones {(excess(new) > 0).sum()}, with {change(work(new), work(old))} of work. "
        "The table has the recall of the tightest request and its LIMIT."), level=3)
    output.table(["", "current", "fitted", "scored", "reranked"], (
        [each.title, tightest(before), tightest(after),
         *(change(after[..., measure], before[..., measure]) for measure in (SCORED, RERANKED))]
        for each, before, after in zip(searches, old, new)))


def effects(searches: Sequence[Recorded]) -> Iterator[Row]:
    old = replay(searches, CURRENT)
    for name in (name for name in CURRENT if name not in UNJUDGED):
        output.progress(f"varying {name}")
        for value in [NEUTRAL[name]] if name in NEUTRAL else [f * CURRENT[name] for f in FACTORS]:
            new = replay(searches, {**CURRENT, name: value})
            moves = new[..., RECALL] - old[..., RECALL]
            yield [name, f"{value:g}" + " (neutral)" * (name in NEUTRAL),
                   f"{moves.min():+.3f} to {moves.max():+.3f}",
                   f"{(excess(new) > 0).sum() - (excess(old) > 0).sum():+d}",
                   change(work(new), work(old)), f"{(work(new) / work(old)).max() - 1:+.1%}",
                   *(change(new[..., measure], old[..., measure]) for measure in (FETCHED, ASKED)),
                   f"{new[..., CUT].mean():.1%}"]


def main() -> None:
    parser = datasets.argument_parser(__doc__, ["manuals", "wordvec", "fashion", "dutch"], 200)
    parser.add_argument("--held-out", nargs="+", default=["manuals-e5", "sift", "wide"],
                        metavar="SET", help="default: %(default)s. The first of these and the "
                                            "first of --sets also give the hard cases")
    parser.add_argument("--rounds", type=int, default=3, help="of the fit (default: %(default)s)")
    parser.set_defaults(rows=40_000)
    options = parser.parse_args()
    if set(options.sets) & set(options.held_out):
        parser.error("a set cannot be both fitted on and held out")
    with recording_database() as db:
        fitting, held_out = (
            [recorded(db, case) for place, data in enumerate(datasets.load_available(names))
             for case in cases(data.head(options.rows, options.queries), hard=place == 0)]
            for names in (options.sets, options.held_out))
        for place, name in enumerate(families.FOR_FITTING):
            data = families.made(name, families.ROWS, options.queries)
            (held_out if place % 2 else fitting).extend(
                recorded(db, case) for case in cases(data, hard=False))
    if not (fitting and held_out):
        raise SystemExit("a set to fit on and one to hold out are needed")

    output.heading("The recall constants", (
        f"Up to {options.rows:,} rows and {options.queries} queries a case, at the recalls "
        f"{REQUESTS} and the LIMITs {LIMITS}. Work is the rows scored, plus {RERANK_WORK} for each "
        "that is reranked."))
    output.heading("Replay against the server", "The greatest difference at any request.", level=3)
    output.table(["", "recall", "scored", "reranked"],
                 (agreement(each, each.replay(CURRENT)) for each in fitting + held_out))
    fitted = fit(fitting, options.rounds)
    output.heading("Fitted constants", level=3)
    output.table(["", "current", "fitted"],
                 ([name, CURRENT[name], fitted[name]] for name in FITTED))
    compare("Sets that were fitted on", fitting, fitted)
    compare("Held-out sets", held_out, fitted)
    output.heading("One constant at a time", (
        "Changes over all cases and requests. A search that outruns its recording is cut, which "
        f"hides some of its work. Not judged: {', '.join(UNJUDGED)}."), level=3)
    output.table(["", "value", "recall", "requests missed", "work", "at most", "table rows read",
                  "stop rule asked", "cut"], effects(fitting + held_out))


if __name__ == "__main__":
    main()
