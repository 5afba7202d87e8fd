"""The statistics that LeRobot normalises by, gathered in bounded memory."""

from typing import Any

import numpy as np

from ._tables import Array

QUANTILES = {"q01": 0.01, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q99": 0.99}
SAMPLE = 50_000  # Rows that quantiles are taken from.


class VectorStatistics:
    """Of each column of all the rows added. They are exact, but for quantiles of very many rows."""

    def __init__(self, total: int = 0) -> None:
        """`total` is the number of rows to expect."""
        self._share, self._random = SAMPLE / max(total, SAMPLE), np.random.default_rng(0)
        self._sample: list[Array] = []
        self._count = 0
        self._mean = self._squares = np.zeros(1)
        self._min, self._max = np.array([np.inf]), np.array([-np.inf])

    def add(self, rows: Array) -> None:
        rows = rows.astype(float)
        shift, share = rows.mean(0) - self._mean, len(rows) / (self._count + len(rows))
        self._squares = self._squares + len(rows) * rows.var(0) + shift**2 * self._count * share
        self._mean = self._mean + share * shift
        self._count += len(rows)
        self._min = np.minimum(self._min, rows.min(0))
        self._max = np.maximum(self._max, rows.max(0))
        if len(chosen := rows[self._random.random(len(rows)) < self._share]):
            self._sample.append(chosen)

    def result(self) -> dict[str, Any]:
        quantiles = np.quantile(np.vstack(self._sample), list(QUANTILES.values()), axis=0)
        values = {"min": self._min, "max": self._max, "mean": self._mean}
        values |= {"std": np.sqrt(self._squares / self._count), "count": np.array([self._count])}
        values |= zip(QUANTILES, quantiles, strict=True)
        return {key: value.tolist() for key, value in values.items()}


def image_statistics(histogram: Array, frames: int) -> dict[str, Any]:
    """By colour, on a scale of 0 to 1, and each of shape (3, 1, 1)."""
    counts, levels = histogram.reshape(3, 256), np.arange(256) / 255
    shares = counts / counts.sum(1, keepdims=True)
    mean = shares @ levels
    values = {
        "min": levels[np.argmax(counts > 0, axis=1)],
        "max": levels[255 - np.argmax(counts[:, ::-1] > 0, axis=1)],
        "mean": mean,
        "std": np.sqrt(np.sum(shares * (levels - mean[:, None]) ** 2, axis=1)),
    }
    for key, share in QUANTILES.items():
        values[key] = levels[np.argmax(shares.cumsum(1) >= share, axis=1)]
    return {k: value.reshape(3, 1, 1).tolist() for k, value in values.items()} | {"count": [frames]}
