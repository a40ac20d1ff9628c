"""SIFT descriptors and spectra of Debian's wallpapers."""

import re
import subprocess
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

PACKAGES = ["plasma-workspace-wallpapers", "mate-backgrounds", "lomiri-wallpapers-16.04",
            "lomiri-wallpapers-20.04", "ukui-wallpapers"]
MIN_FILE_BYTES = 300_000
MAX_SIDE = 2800
QUERY_PICTURE_STEP = 10


def picture_files() -> list[Path]:
    """The largest file of each picture."""
    listing = subprocess.run(["dpkg", "-L", *PACKAGES], check=True, capture_output=True, text=True)
    files = [Path(line) for line in listing.stdout.splitlines() if line.endswith((".jpg", ".png"))]
    files = [f for f in files if not f.is_symlink() and f.stat().st_size > MIN_FILE_BYTES]
    by_picture = {re.sub(r"/contents/.*|(_\d+x\d+)?\.\w+$", "", str(file)): file
                  for file in sorted(files, key=lambda file: file.stat().st_size)}
    return sorted(by_picture.values())


def read_grey(file: Path) -> np.ndarray:
    image: np.ndarray = cv2.imread(str(file), cv2.IMREAD_GRAYSCALE)
    scale = MAX_SIDE / max(image.shape)
    if scale < 1:
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return image


def describe_all(describe: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Shuffled rows and queries. No picture gives both."""
    rows: list[np.ndarray] = []
    queries: list[np.ndarray] = []
    for number, file in enumerate(picture_files(), 1):
        (rows if number % QUERY_PICTURE_STEP else queries).append(describe(read_grey(file)))
    random = np.random.default_rng(1)
    return random.permutation(np.concatenate(rows)), random.permutation(np.concatenate(queries))


def at_keypoints(image: np.ndarray) -> np.ndarray:
    sift = cv2.SIFT_create(nfeatures=45000, contrastThreshold=0.008)
    _, found = sift.detectAndCompute(image, None)
    return np.empty((0, 128), np.uint8) if found is None else np.asarray(found, np.uint8)


def grid_points(image: np.ndarray, border: int) -> np.ndarray:
    """The x and y of every third pixel, where the picture is not flat."""
    step, most, least_deviation = 3, 220_000, 2.0
    pixels = image.astype(np.float32)
    variance = cv2.blur(pixels * pixels, (9, 9)) - cv2.blur(pixels, (9, 9)) ** 2
    grid = variance[border:-border:step, border:-border:step]
    places = np.random.default_rng(1).permutation(np.argwhere(grid > least_deviation ** 2))[:most]
    return np.asarray(places[np.lexsort(places.T[::-1])][:, ::-1] * step + border)


def on_grid(image: np.ndarray) -> np.ndarray:
    """Upright descriptors."""
    points = grid_points(image, 8)
    if len(points) == 0:
        return np.empty((0, 128), np.uint8)
    keypoints = cv2.KeyPoint_convert(points.astype(np.float32), size=2.0)
    _, found = cv2.SIFT_create().compute(image, keypoints)
    return np.asarray(found, np.uint8)


def spectra(image: np.ndarray) -> np.ndarray:
    """Like the 2019 paper's rows: the logarithms of a patch's 8 x 8 lowest frequencies, scaled to a
    fixed sum."""
    side, mean = 16, 96
    waves = np.exp(-2j * np.pi * np.outer(np.arange(side), np.arange(8)) / side)
    basis = np.kron(*[waves * np.hanning(side + 2)[1:-1, None]] * 2)
    left, top = (grid_points(image, side // 2) - side // 2).T
    patches = np.lib.stride_tricks.sliding_window_view(image, (side, side))[top, left]
    pixels = patches.reshape(-1, side * side).astype(np.float32)
    pixels -= pixels.mean(axis=1, keepdims=True)
    logs = np.log1p(np.hypot(*(pixels @ part.astype(np.float32)
                               for part in (basis.real, basis.imag))))
    return np.asarray(np.minimum(255, mean * logs / logs.mean(axis=1, keepdims=True)), np.uint8)
