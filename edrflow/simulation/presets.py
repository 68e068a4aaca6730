"""Named sets of settings: a demonstration, a night, and the protocols of the papers."""

from typing import Any

from edrflow.simulation.settings import Points


def _stages(*stages: tuple[float, float]) -> Points:
    """A course that holds each value for its number of seconds."""
    points, start = [], 0.0
    for seconds, value in stages:
        points += [(start, value), (start + seconds, value)]
        start += seconds
    return tuple(points)


def _each_hour(*stretches: tuple[float, float]) -> Points:
    return tuple((hour + start, hour + end) for hour in range(0, 8 * 3600, 3600) for start, end in stretches)


PRESETS: dict[str, dict[str, Any]] = {
    # The pause is part of the rate's course, so that a rate of one's own gives steady breathing.
    "demo": {
        "duration_s": 300,
        "rate_per_min": ((0, 12), (60, 12), (120, 20), (180, 20), (180, 0), (205, 0), (205, 15)),
    },
    "night": {
        "duration_s": 8 * 3600,
        "rate_per_min": tuple((2700 * half, 16 if half % 2 else 13) for half in range(12)),
        "heart_rate_per_min": ((0, 68), (4 * 3600, 56), (8 * 3600, 62)),
        "apneas": _each_hour((900, 920), (1500, 1530), (1620, 1635), (2400, 2440), (3000, 3025)),
        "hypopneas": _each_hour((600, 630), (1980, 2005), (3300, 3340)),
        "irregularity_pct": 6,
        "variability_pct": 2,
        "ectopic_pct": 0.2,
        "noise_mv": 0.01,
        "wander_mv": 0.03,
    },
    # Sohn et al. ran it at 6 and at 14 breaths/min. Anaesthesia leaves little variation in the heart rate.
    "ventilator": {
        "duration_s": 570,
        "fs": 500,
        "leads": 12,
        "rate_per_min": 14,
        "volume_ml": _stages((120, 250), (30, 0), (120, 750), (30, 0), (120, 500), (30, 0), (120, 750)),
        "heart_rate_per_min": 114,
        "sinus_arrhythmia_pct": 1,
        "variability_pct": 0.5,
    },
    # Lázaro et al.: 0.1 to 0.5 Hz, on the three dry-electrode leads of an armband.
    "paced": {
        "duration_s": 750,
        "fs": 1000,
        "leads": 3,
        "rate_per_min": _stages(*[(150, rate) for rate in (6, 12, 18, 24, 30)]),
        "heart_rate_per_min": 78,
        "noise_mv": 0.04,
        "wander_mv": 0.1,
    },
    # Alikhani et al.: a run with a chest strap. Effort takes away most of the sinus arrhythmia.
    "exercise": {
        "duration_s": 240,
        "rate_per_min": ((0, 28), (240, 40)),
        "volume_ml": 1500,
        "heart_rate_per_min": ((0, 135), (240, 150)),
        "cadence_per_min": 168,
        "cadence_pct": 2,
        "axis_deg": 2,
        "amplitude_pct": 4,
        "sinus_arrhythmia_pct": 1,
        "irregularity_pct": 3,
        "noise_mv": 0.03,
        "wander_mv": 0.1,
    },
    # Zschocke et al.: a watch that samples at 128 Hz, in steps of 3 mg.
    "wrist": {
        "sensor": "wrist",
        "duration_s": 600,
        "fs": 128,
        "rate_per_min": ((0, 13), (600, 16)),
        "heart_rate_per_min": 62,
        "irregularity_pct": 4,
        "variability_pct": 2,
        "posture_changes_s": (200, 430),
    },
}
