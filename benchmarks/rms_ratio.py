"""The figures of docs/methods/rms-ratio.md: the ventilator protocol, and false apneas on real recordings."""

import os
from pathlib import Path

import numpy as np

import edrflow

PAUSES_S = np.array([120, 270, 420])
RULES = {"volume": "rms-ratio:apnea-by-volume", "rate": "rms-ratio:apnea-by-rate"}


def protocol(rate_per_min: float) -> None:
    recording = edrflow.simulate("ventilator", rate_per_min=rate_per_min)
    result = edrflow.run(edrflow.combine(RULES), {"ecg": recording.ecg})
    found, true = result["rate/rate"]["rate_per_min"], recording.truth["rate"]["rate_per_min"]
    steady = np.convolve(true > 0, np.ones(19), "same") == 19
    print(f"Ventilator at {rate_per_min}/min: a rate {np.isfinite(found).mean():.1%} of the time")
    for name, rows in {"in steady breathing": steady, "in pauses": true == 0, "overall": np.isfinite(found)}.items():
        print(f"  within 1/min {name}: {np.mean(abs(found - true)[rows] < 1):.1%}")
    volume, levels = result["volume/volume"]["volume_ml"], recording.truth["volume"]["volume_ml"]
    print("  median ml:", {level: round(np.nanmedian(volume[levels == level])) for level in (0, 250, 500, 750)})
    for rule in RULES:
        starts, ends, _ = result[f"{rule}/apneas"].closed().values.T
        overlap = (starts < PAUSES_S[:, None] + 30) & (ends > PAUSES_S[:, None])
        delay = np.mean(starts[overlap.argmax(axis=1)] - PAUSES_S)
        print(
            f"  by {rule}: {overlap.any(axis=1).sum()} pauses found in {len(starts)} episodes,",
            f"{np.sum(~overlap.any(axis=0))} invented; delay {delay:+.1f} s,",
            f"{delay + result.latency_s[f'{rule}/apneas']:.1f} s with latency",
        )


def false_apneas(folder: Path, variant: str) -> None:
    """Apneas of 10 s or more throughout which the reference breaths are under 10 s apart."""
    graphs = {rule: edrflow.load(f"{name}+{variant}") for rule, name in RULES.items()}
    counts, hours = dict.fromkeys(RULES, 0), 0.0
    for path in sorted(folder.glob("*.hea")):
        result = edrflow.run(edrflow.combine(graphs), path)
        breaths = np.unique(np.loadtxt(path.with_suffix(".breaths.csv"), delimiter=",", skiprows=1, usecols=0))
        pauses = np.diff(breaths) >= 10
        hours += result.summary["duration_s"] / 3600
        for rule in RULES:
            for start, end, _ in result[f"{rule}/apneas"].closed().values:
                counts[rule] += not np.any(pauses & (breaths[:-1] < end) & (breaths[1:] > start))
    per_hour = ", ".join(f"{count / hours:.1f} by {rule}" for rule, count in counts.items())
    print(f"{folder.name}, {variant}: false apneas per hour: {per_hour}")


if __name__ == "__main__":
    protocol(6)
    protocol(14)
    if data := os.environ.get("EDRFLOW_DATA"):
        false_apneas(Path(data, "breathing/bidmc"), "human")
        for name in ("capnobase", "marsh"):
            false_apneas(Path(data, "breathing", name), "human+single-lead")
