"""Records searches with record.c, and replays them with replay.c under other constants."""

import ctypes
import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import output
import server
from datasets import CACHE, ROOT, Dataset, save
from searches import OPERATORS, Table
from server import Connection

RECORDER = ROOT / "build" / "bench" / "record.so"
REPLAYER = ctypes.CDLL(str(RECORDER.with_name("replay.so")))
# Some constants act only at a low recall.
REQUESTS = [0.5, 0.8, 0.9, 0.95, 0.99]
LIMITS = [1, 10, 100]
# As Outcome in replay.c. The server's searches give the first three.
RECALL, SCORED, RERANKED, FETCHED, ASKED, CUT = MEASURES = range(6)
# A recording has so many times the rows that the strictest request scored.
DEPTH = 2
FACTORS = [0.5, 2]

Constants = Mapping[str, float]


def declared_constants() -> Iterator[tuple[str, ctypes.c_double]]:
    header = (ROOT / "src" / "core" / "recall" / "constants.h").read_text()
    for group, body in re.findall(r"typedef struct Snn(\w+)Constants\s*{(.*?)}", header, re.S):
        start = ctypes.c_double.in_dll(REPLAYER, f"snn_{group.lower()}_constants")
        for place, name in enumerate(re.findall(r"^\tdouble (\w+);", body, re.M)):
            address = ctypes.addressof(start) + place * ctypes.sizeof(start)
            yield f"{group.lower()}.{name}", ctypes.c_double.from_address(address)


VARIABLES = dict(declared_constants())
CURRENT: Constants = {name: variable.value for name, variable in VARIABLES.items()}
# Whether a ball repeats another depends on centroids, so it is recorded for each of these.
REPEAT_PAIRS = [[spread * CURRENT["stop.repeat_spread"], gap * CURRENT["stop.repeat_gap"]]
                for spread, gap in [(1, 1), (0, 1), *((1, factor) for factor in FACTORS)]]


@dataclass
class Case:
    title: str
    data: Dataset
    grown: bool = False
    # If not 0, only the rows with a lower id are wanted.
    below: int = 0
    spills: bool = False


class Recorded:
    """The searches of a case. Its figures are means by request, limit and measure."""

    def __init__(self, case: Case, stem: Path) -> None:
        self.title = f"{case.data.name}, {case.title}"
        self.content = np.load(f"{stem}-searches.npy", mmap_mode="r")
        self.starts = np.load(f"{stem}-starts.npy")
        self.on_server = np.load(f"{stem}-server.npy")

    def replay(self, constants: Constants) -> np.ndarray:
        for name, value in constants.items():
            VARIABLES[name].value = value
        pair = REPEAT_PAIRS.index([constants["stop.repeat_spread"], constants["stop.repeat_gap"]])
        limits = (ctypes.c_int * len(LIMITS))(*LIMITS)
        sums = np.zeros((len(REQUESTS), len(LIMITS), len(MEASURES)))
        requests = [(ctypes.c_double(request), ctypes.c_void_p(line.ctypes.data))
                    for request, line in zip(REQUESTS, sums)]
        for address in (self.content.ctypes.data + self.starts).tolist():
            for request, line in requests:
                REPLAYER.replay(ctypes.c_void_p(address), request, pair, limits, len(LIMITS), line)
        return sums / len(self.starts)


def record(table: Table, below: int, stem: Path) -> None:
    db = table.db
    distance = f"v {OPERATORS.get(table.data.metric, '<~~>')} q.v"
    nearest = f"FROM {table.name} {f'WHERE id < {below}' if below else ''} ORDER BY {distance}"
    queries = f"(SELECT * FROM {table.queries} ORDER BY id OFFSET 0) q"
    answers = {}
    for request in REQUESTS:
        with server.local_settings(db, {"sketchnn.recall": request}):
            for k in LIMITS:
                answers[request, k] = db.execute(
                    f"SELECT ARRAY(SELECT {distance} {nearest} LIMIT {k}), "
                    "(sketchnn_last_scan()).rows, (sketchnn_last_scan()).reranked "
                    f"FROM {queries}", binary=True).fetchall()
    depths = [DEPTH * scored for _, scored, _ in answers[REQUESTS[-1], LIMITS[-1]]]
    with server.local_settings(db, {"sketchnn.recall": 1}):
        searches, truths = zip(*db.execute(
            f"SELECT pg_temp.record_search(%s, q.v, (%s::int[])[q.id + 1], %s, tids, distances, %s)"
            f", distances FROM {queries}, LATERAL (SELECT array_agg(ctid), array_agg(d) FROM ("
            f"SELECT ctid, ({distance})::float8 d {nearest} LIMIT {LIMITS[-1]}) n"
            f") t (tids, distances)", [table.index, depths, below, REPEAT_PAIRS], binary=True))
    save(Path(f"{stem}-searches.npy"), np.frombuffer(b"".join(searches), np.uint8))
    save(Path(f"{stem}-starts.npy"), np.cumsum([0, *map(len, searches[:-1])]))
    save(Path(f"{stem}-server.npy"), np.array([[
        np.mean([(np.mean(np.array(found) <= truth[k - 1]), *counts)
                 for (found, *counts), truth in zip(answers[request, k], truths)], axis=0)
        for k in LIMITS] for request in REQUESTS]))


@contextmanager
def recording_database() -> Iterator[Connection]:
    """The module is copied to where the server's user can read it."""
    with tempfile.TemporaryDirectory() as folder, server.open_database() as db:
        module = Path(shutil.copy(RECORDER, folder))
        for path in (module.parent, module):
            path.chmod(0o755)
        db.execute("CREATE FUNCTION pg_temp.record_search(regclass, anyelement, int, int, tid[], "
                   f"float8[], float8[]) RETURNS bytea AS '{module}' LANGUAGE C STRICT")
        yield db


def recorded(db: Connection, case: Case) -> Recorded:
    """From the cache, unless the data or the code has changed."""
    data, folder = case.data, CACHE / "recordings"
    name = re.sub(r"\W+", "-", f"{data.name} {case.title}")
    version = hashlib.sha1(RECORDER.read_bytes() + Path(__file__).read_bytes()).hexdigest()
    stem = folder / f"{name}.{data.fingerprint()}-{version[:10]}"
    if not Path(f"{stem}-server.npy").exists():
        output.progress(f"recording {data.name}, {case.title}")
        for outdated in folder.glob(f"{name}.*"):
            outdated.unlink()
        column_type, column = ("real[]", f"v real_{data.metric}_ops") \
            if data.base.ndim == 2 else ("text", "v")
        with Table(db, "recorded", data, column_type) as table:
            table.grow(0 if case.grown else len(data.base),
                       f"sketchnn ({column}{', id' if case.below else ''})"
                       + " WITH (spill = on)" * case.spills)
            record(table, case.below, stem)
    return Recorded(case, stem)
