"""The indexes that are compared, and how each is built and tuned."""

import math
from dataclasses import dataclass, field

from server import Settings
from tuning import RECALL_KNOB, Knob, count_knob

PGVECTOR_MAX_DIMENSIONS = 2000

LABELS = {"sketchnn": "sketchnn", "sketchnn_vector": "sketchnn on vector", "hnsw": "HNSW",
          "hnsw_strong": "HNSW m=32", "ivfflat": "IVFFlat"}


@dataclass(frozen=True)
class Contender:
    extension: str
    column_type: str
    using: str
    knob: Knob
    settings_under_filter: Settings = field(default_factory=dict)
    # Slow sections that no target compares it in.
    skips: tuple[str, ...] = ()

    @property
    def is_peer(self) -> bool:
        return self.extension == "vector"


def contender(name: str, rows: int, sketchnn_options: str = "") -> Contender:
    options = f" WITH ({sketchnn_options})" if sketchnn_options else ""
    lists = max(1, round(math.sqrt(rows)))
    ef_search = count_knob("hnsw.ef_search", 1, 1000, 40)
    # The relaxed order is the faster one, and no limit on tuples or memory ends a scan early.
    iterative = {"hnsw.iterative_scan": "relaxed_order", "hnsw.max_scan_tuples": 2 ** 31 - 1,
                 "hnsw.scan_mem_multiplier": 16}
    hnsw = "hnsw (v vector_l2_ops)"
    return {
        "sketchnn": Contender("sketchnn", "real[]", f"sketchnn (v){options}", RECALL_KNOB),
        "sketchnn_vector": Contender("sketchnn_vector", "vector",
                                     f"sketchnn (v vector_l2_ops){options}", RECALL_KNOB),
        "hnsw": Contender("vector", "vector", hnsw, ef_search, iterative),
        "hnsw_strong": Contender("vector", "vector", f"{hnsw} WITH (m = 32, ef_construction = 128)",
                                 ef_search, iterative),
        "ivfflat": Contender("vector", "vector",
                             f"ivfflat (v vector_l2_ops) WITH (lists = {lists})",
                             count_knob("ivfflat.probes", 1, lists, lists / 40),
                             skips=("k100", "filter", "connect", "concurrent")),
    }[name]
