"""Times contenders in turns, so that a machine whose speed drifts treats them alike."""

import statistics
import time
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

LEAST_ROUNDS, MOST_ROUNDS, SECONDS = 5, 15, 10.0

Name = TypeVar("Name", bound=Hashable)


def rounds(trials: Mapping[Name, Callable[[], float]],
           seconds: float = SECONDS) -> dict[Name, list[float]]:
    """Each trial returns a time. Runs them round after round."""
    times: dict[Name, list[float]] = {name: [] for name in trials}
    start = time.monotonic()
    for done in range(MOST_ROUNDS):
        if done >= LEAST_ROUNDS and time.monotonic() - start > seconds:
            break
        for name, trial in trials.items():
            times[name].append(trial())
    return times


def least_times(trials: Mapping[Name, Callable[[], float]]) -> dict[Name, float]:
    return {name: min(taken) for name, taken in rounds(trials).items()}


def median_times(trials: Mapping[Name, Callable[[], float]]) -> dict[Name, float]:
    """For trials of very unlike lengths: a short one more often fits into a quiet moment."""
    return {name: statistics.median(taken) for name, taken in rounds(trials).items()}
