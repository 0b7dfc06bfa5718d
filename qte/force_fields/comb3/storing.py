"""Arrays as text that JSON can hold, exactly and compactly."""

import base64
import zlib
from typing import Any

import numpy as np

from qte._types import Floats


def pack(array: Floats) -> dict[str, Any]:
    data = zlib.compress(array.astype("<f8").tobytes(), level=1)
    return {"shape": list(array.shape), "data": base64.b64encode(data).decode()}


def unpack(stored: dict[str, Any]) -> Floats:
    try:
        data = zlib.decompress(base64.b64decode(stored["data"]))
    except zlib.error as error:
        raise ValueError(f"an array is damaged: {error}") from None
    return np.frombuffer(data, "<f8").astype(np.float64).reshape(stored["shape"])
