"""The indexes that are compared, and how each is built and tuned."""

import math
from dataclasses import dataclass, field

import numpy as np

from datasets import Dataset
from server import CORES, PEERS, Settings
from tuning import RECALL_KNOB, Knob, count_knob

PGVECTOR_MAX_DIMENSIONS = 2000

LABELS = {"sketchnn": "sketchnn", "sketchnn_vector": "sketchnn on vector",
          "sketchnn_small": "sketchnn, 3 bits", "sketchnn_bare": "sketchnn on vector, 0 bits",
          "hnsw": "HNSW", "hnsw_strong": "HNSW m=32",
          "ivfflat": "IVFFlat", "vchord": "VectorChord",
          "vchord_residual": "VectorChord, residuals"}


@dataclass(frozen=True)
class Contender:
    extension: str
    column_type: str
    using: str
    knob: Knob
    settings_under_filter: Settings = field(default_factory=dict)
    # Slow sections that no target compares it in.
    skips: tuple[str, ...] = ()
    settings: Settings = field(default_factory=dict)
    also_with_avx2: bool = False

    @property
    def is_peer(self) -> bool:
        return self.extension in PEERS


def vectorchord(data: Dataset, lists: int, residuals: bool) -> Contender:
    options = (f"residual_quantization = {residuals}\n[build.internal]\nlists = [{lists}]\n"
               f"spherical_centroids = {data.metric == 'cosine'}\nbuild_threads = {CORES}").lower()
    probes = count_knob("vchordrq.probes", 1, lists, lists / 20)
    # Reading ahead only costs time where every page is in shared_buffers.
    settings = {"vchordrq.io_search": "read_buffer", "vchordrq.io_rerank": "read_buffer",
                "vchordrq.epsilon": 1.9, probes.name: round(probes.first_guess)}
    return Contender("vchord", "vector",
                     f"vchordrq (v vector_{data.metric}_ops) WITH (options = '{options}')", probes,
                     {"vchordrq.prefilter": "on"}, settings=settings)


def contender(name: str, data: Dataset, sketchnn_options: str = "") -> Contender:
    options = f" WITH ({sketchnn_options})" if sketchnn_options else ""
    lists = max(1, round(math.sqrt(len(data.base))))
    ef_search = count_knob("hnsw.ef_search", 1, 1000, 40)
    # The relaxed order is the faster one, and no limit on tuples or memory ends a scan early.
    iterative = {"hnsw.iterative_scan": "relaxed_order", "hnsw.max_scan_tuples": 2 ** 31 - 1,
                 "hnsw.scan_mem_multiplier": 16}
    vector = "halfvec" if data.base.dtype == np.float16 else "vector"
    column = f"(v {vector}_{data.metric}_ops)"
    return {
        "sketchnn": Contender("sketchnn", "real[]",
                              f"sketchnn (v real_{data.metric}_ops){options}", RECALL_KNOB,
                              also_with_avx2=True),
        "sketchnn_small": Contender("sketchnn", "real[]",
                                    f"sketchnn (v real_{data.metric}_ops) WITH (bits = 3)",
                                    RECALL_KNOB),
        "sketchnn_vector": Contender("sketchnn_vector", vector, f"sketchnn {column}{options}",
                                     RECALL_KNOB, also_with_avx2=True),
        "sketchnn_bare": Contender("sketchnn_vector", vector, f"sketchnn {column} WITH (bits = 0)",
                                   RECALL_KNOB),
        "hnsw": Contender("vector", vector, f"hnsw {column}", ef_search, iterative),
        "hnsw_strong": Contender("vector", vector,
                                 f"hnsw {column} WITH (m = 32, ef_construction = 200)",
                                 ef_search, iterative),
        "ivfflat": Contender("vector", vector, f"ivfflat {column} WITH (lists = {lists})",
                             count_knob("ivfflat.probes", 1, lists, lists / 40),
                             skips=("k100", "filter", "connect", "concurrent")),
        "vchord": vectorchord(data, 2 * lists, residuals=False),
        "vchord_residual": vectorchord(data, 4 * lists, residuals=True),
    }[name]
