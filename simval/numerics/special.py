"""Elementary functions that keep their digits where numpy's do not."""

from typing import Any

import numpy as np


def log1p(u: Any) -> Any:
    """log(1 + u) for real or complex u. numpy's complex version forms 1 + u first.

    A real u below -1 gives -inf, as does -1 itself.
    """
    with np.errstate(all="ignore"):
        if not np.iscomplexobj(u):
            return np.log1p(np.maximum(u, -1.0))
        x, y = u.real, u.imag
        near = np.log1p(x * (2 + x) + y * y) / 2
        modulus = np.where(np.abs(u) < 0.5, near, np.log(np.hypot(1 + x, y)))
        # Finite, so that multiplying by a real number makes no NaN of the imaginary part.
        return np.maximum(modulus, -1e4) + 1j * np.arctan2(y, 1 + x)
