"""A short stand-in for a fit's responses and weights, the same however they are batched."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from glmkit.sources.rows import Numbers, Rows

_MODULUS = 2**64
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Fingerprint(NamedTuple):
    height: int
    used: int
    # Sums of each row's hash: as it is, times its number among the rows in use, and among all rows.
    total: int
    by_used_row: int
    by_input_row: int

    @staticmethod
    def of(rows: Rows) -> "Fingerprint":
        used = rows.batch.rows
        response, weights, trials, frequencies = (
            np.ones(used) if values is None else values.astype(np.float64)
            for values in (rows.response, rows.weights, rows.trials, rows.frequencies)
        )
        hashes = np.ones(used, dtype=np.uint64)
        for values in (response, weights * trials, frequencies):
            hashes = _mix(hashes, values)
        return Fingerprint(
            rows.height,
            used,
            int(hashes.sum()),
            int(hashes @ np.arange(used, dtype=np.uint64)),
            int(hashes @ rows.positions().astype(np.uint64)),
        )

    @staticmethod
    def join(batches: Iterable["Fingerprint"]) -> "Fingerprint":
        whole = Fingerprint(0, 0, 0, 0, 0)
        for batch in batches:
            whole = Fingerprint(
                whole.height + batch.height,
                whole.used + batch.used,
                (whole.total + batch.total) % _MODULUS,
                (whole.by_used_row + batch.by_used_row + whole.used * batch.total) % _MODULUS,
                (whole.by_input_row + batch.by_input_row + whole.height * batch.total) % _MODULUS,
            )
        return whole

    def matches(self, other: "Fingerprint") -> bool:
        # A frame that was cleaned beforehand has the same rows under other numbers.
        same_numbers = self.height != other.height or self.by_input_row == other.by_input_row
        return same_numbers and self[1:4] == other[1:4]


def _mix(hashes: Numbers, values: Numbers) -> Numbers:
    mixed: Numbers = hashes ^ (values + 0.0).view(np.uint64)  # Adding 0.0 turns -0.0 into 0.0.
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _ODD
    return mixed
