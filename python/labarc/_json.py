"""JSON that also takes NumPy's values."""

import json
from typing import Any

import numpy as np


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value)} cannot be stored as JSON")


def to_json(value: Any) -> str:
    return json.dumps(value, default=_plain)
