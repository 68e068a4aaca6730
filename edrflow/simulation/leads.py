"""The twelve standard leads, as directions in which the heart's dipole is seen."""

import numpy as np

# Dower's lead vectors, with x to the left, y to the feet and z to the back.
_I, _II = np.array([0.632, -0.235, 0.059]), np.array([0.235, 1.066, -0.132])
LEADS = {
    "I": _I,
    "II": _II,
    "III": _II - _I,
    "aVR": -(_I + _II) / 2,
    "aVL": _I - _II / 2,
    "aVF": _II - _I / 2,
    "V1": np.array([-0.515, 0.157, -0.917]),
    "V2": np.array([0.044, 0.164, -1.387]),
    "V3": np.array([0.882, 0.098, -1.277]),
    "V4": np.array([1.213, 0.127, -0.601]),
    "V5": np.array([1.125, 0.127, -0.086]),
    "V6": np.array([0.831, 0.076, 0.230]),
}
_MOST_DISTINCT_FIRST = ("II", "V5", "V1", "V3", "III", "V2", "V4", "V6", "aVF", "I", "aVR", "aVL")


def first_leads(count: int) -> tuple[str, ...]:
    """The leads that a recording with only so many has, in the standard order."""
    return tuple(name for name in LEADS if name in _MOST_DISTINCT_FIRST[:count])
