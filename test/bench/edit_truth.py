"""Exact edit distances by dynamic programming in NumPy, and recall and position error by them."""

from collections.abc import Sequence

import numpy as np

from datasets import CACHE, Dataset, save

LONGEST = 255


def code_points(words: Sequence[str]) -> np.ndarray:
    """A column for each of the words, which have one length."""
    return np.frombuffer("".join(words).encode("utf-32-le"), "<u4").reshape(len(words), -1).T.copy()


def edit_distances(letters: np.ndarray, query: str) -> np.ndarray:
    """From the query to each column of code points."""
    row = np.repeat(np.arange(len(letters) + 1, dtype=np.uint8)[:, None], letters.shape[1], axis=1)
    for letter in query:
        row[1:] = np.minimum(row[1:] + 1, row[:-1] + (letters != ord(letter)))
        row[0] += 1
        for at in range(len(letters)):
            np.minimum(row[at + 1], row[at] + 1, out=row[at + 1])
    return np.asarray(row[-1])


class EditTruth:
    """distances[i, j] is that from query i to word j. A tie in distance counts as a hit."""

    def __init__(self, distances: np.ndarray) -> None:
        self.distances = distances
        counts = np.stack([np.bincount(line, minlength=LONGEST + 1) for line in distances])
        # nearer[i, d] words are nearer than d to query i.
        self.nearer = counts.cumsum(axis=1) - counts

    @classmethod
    def of(cls, data: Dataset) -> "EditTruth":
        file = CACHE / f"{data.name}-truth-{data.fingerprint()}-edit.npy"
        if not file.exists():
            words = np.char.decode(data.base, "utf-8")
            lengths = np.char.str_len(words)
            distances = np.empty((len(data.queries), len(words)), np.uint8)
            for length in np.unique(lengths):
                ids = np.flatnonzero(lengths == length)
                letters = code_points(words[ids].tolist())
                distances[:, ids] = [edit_distances(letters, q.decode()) for q in data.queries]
            save(file, distances)
        return cls(np.load(file))

    def words_nearer(self, query: int, ids: Sequence[int]) -> np.ndarray:
        """For each of these words, nearest first, how many words are nearer."""
        return np.sort(self.nearer[query, self.distances[query, np.unique(np.array(ids, int))]])

    def recall(self, answers: Sequence[Sequence[int]], k: int) -> float:
        hits = sum(int((self.words_nearer(i, ids[:k]) < k).sum()) for i, ids in enumerate(answers))
        return hits / (k * len(answers))

    def position_error(self, answers: Sequence[Sequence[int]]) -> float:
        """EP: how far behind its place a returned word truly stands, as a share of all words."""
        behind = [np.maximum(0, self.words_nearer(i, ids) - np.arange(len(ids))).mean()
                  for i, ids in enumerate(answers)]
        return float(np.mean(behind) / self.distances.shape[1])
