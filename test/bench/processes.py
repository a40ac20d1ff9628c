"""What the kernel knows of a backend. The server must be on this machine, and that be Linux."""

import re
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from server import Connection


def status(db: Connection, field: str) -> float:
    file = Path(f"/proc/{db.info.backend_pid}/status")
    found = (db.info.host.startswith("/") and file.exists()
             and re.search(rf"^{field}:\s*(\d+)", file.read_text(), re.MULTILINE))
    return int(found[1]) if found else float("nan")


def private_megabytes(db: Connection) -> float:
    return status(db, "RssAnon") / 1024


def watched(db: Connection, work: Callable[[], object]) -> tuple[float, float]:
    """The seconds that some work takes, and the most private MB that the backend gains in it."""
    samples = [private_megabytes(db)]
    start = time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work)
        while not running.done():
            samples.append(private_megabytes(db))
            time.sleep(0.02)
        running.result()
    return time.perf_counter() - start, max(samples) - samples[0]
