"""Finds the setting at which a search reaches a recall soonest, in few measurements."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from output import number

# A knob's values are so close that this many steps double the work, roughly.
STRIDE = 12
# A measurement is repeated, and its least time kept, until either limit is reached.
QUICK_REPEATS, QUICK_SECONDS = 2, 0.5
FINAL_REPEATS, FINAL_SECONDS = 5, 2.5


@dataclass(frozen=True)
class Knob:
    """A setting whose ascending values buy recall with time."""

    name: str
    values: list[float]
    first_guess: float


@dataclass
class Point:
    setting: float
    recall: float
    ms: float

    def __str__(self) -> str:
        return f"{self.recall:.3f} in {number(self.ms)} ms"


def count_knob(name: str, least: int, most: int, first_guess: float) -> Knob:
    steps = range(math.ceil(math.log2(most / least) * STRIDE) + 1)
    values = {min(most, round(least * 2 ** (step / STRIDE))) for step in steps}
    return Knob(name, sorted(values), first_guess)


RECALL_KNOB = Knob("sketchnn.recall", [round(1 - 0.05 * 2 ** (2 * step / STRIDE), 5)
                                       for step in range(25, -54, -1)] + [1], 0.95)


def candidates_knob(rows: int) -> Knob:
    return count_knob("sketchnn.candidates", 1, rows, rows / 50)


def log_miss(recall: float) -> float:
    """Nearly linear in the place of a knob's value."""
    return math.log(1.0005 - recall)


class Tuner:
    """measure(setting) runs all the queries once, and returns the recall and the seconds taken."""

    def __init__(self, knob: Knob, queries: int,
                 measure: Callable[[float], tuple[float, float]]) -> None:
        self.knob, self.queries, self.measure = knob, queries, measure
        self.points: dict[float, Point] = {}

    def time(self, setting: float, repeats: int = FINAL_REPEATS,
             seconds: float = FINAL_SECONDS) -> Point:
        while repeats > 0 and seconds > 0:
            recall, taken = self.measure(setting)
            point = self.points.setdefault(setting, Point(setting, recall, math.inf))
            point.ms = min(point.ms, 1000 * taken / self.queries)
            repeats, seconds = repeats - 1, seconds - taken
        return point

    def probe(self, setting: float) -> Point:
        return self.points.get(setting) or self.time(setting, QUICK_REPEATS, QUICK_SECONDS)

    def place(self, setting: float) -> int:
        values = self.knob.values
        return min(range(len(values)), key=lambda at: abs(values[at] - setting))

    def least_setting(self, recall: float) -> float:
        """The least value that reaches the recall, or else the greatest value."""
        values = self.knob.values
        if not self.points:
            self.probe(values[self.place(self.knob.first_guess)])
        while True:
            known = {at: self.points[value].recall for at, value in enumerate(values)
                     if value in self.points}
            high = min((at for at in known if known[at] >= recall), default=len(values))
            low = max((at for at in known if at < high), default=-1)
            if high - low == 1:
                return values[min(high, len(values) - 1)]
            if low in known and high in known:
                start, end = log_miss(known[low]), log_miss(known[high])
                guess = low + round((high - low) * (log_miss(recall) - start) / (end - start))
            else:
                guess = low + STRIDE if low in known else high - STRIDE
            self.probe(values[max(low + 1, min(guess, high - 1))])

    def best(self, recall: float, time_may_fall: bool = False) -> Point:
        """The fastest point that reaches the recall, or else the one that comes nearest.

        That is the least setting, unless a higher one may save time: single timings are noisy.
        """
        self.least_setting(recall)
        reaching = [point for point in self.points.values() if point.recall >= recall]
        if not reaching:
            return min(self.points.values(), key=lambda point: (-point.recall, point.ms))
        return min(reaching, key=lambda point: point.ms if time_may_fall else point.setting)

    def curve(self, least_recall: float) -> list[Point]:
        """All the points so far, and more towards lower recall."""
        at = self.place(min(self.points))
        while at > 0 and self.probe(self.knob.values[at]).recall > least_recall:
            at = max(0, at - STRIDE // 2)
        return [self.points[setting] for setting in sorted(self.points)]
