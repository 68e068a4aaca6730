"""The figures of docs/methods/apnea.md. Those of the screen's model come from train_apnea_screen.py.

EDRFLOW_DATA=... python benchmarks/apnea.py [real] [noise] [timing]
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

import edrflow

PAUSED = "capno0031"
PAUSES_S = np.array([(132, 157), (195, 223), (237, 254), (277, 305)])
STEADY = ("capno0009", "capno0023", "capno0029", "capno0103", "capno0105", "capno0127", "capno0148", "capno0313")
"""Steady breathing in a clean lead."""


def only(*outputs):
    """The graph `apnea` without its other outputs, which saves their time."""
    return edrflow.load(
        "apnea", set={f"outputs.{name}": None for name in edrflow.load("apnea").outputs if name not in outputs}
    )


EVENTS = only("apneas", "depth", "unusable", "periodic_breathing")


def read(path, channel=0):
    record = wfdb.rdrecord(str(path.with_suffix("")))
    return record.p_signal[:, channel], record.fs


def breaths(path):
    return pd.read_csv(path.with_suffix(".breaths.csv"))["time_s"].to_numpy()


def spans(result, label):
    episodes = result["apneas"].to_pandas()
    return episodes.loc[episodes["label"] == label, ["start_s", "end_s"]].to_numpy()


def overlapping(these, those):
    """Which of these stretches overlap one of those."""
    return ((these[:, :1] < those[:, 1]) & (these[:, 1:] > those[:, 0])).any(axis=1)


def usable_s(result):
    return np.isfinite(result["depth"]["depth"]).sum()


def false_apneas(result, path):
    """Apneas throughout which the reference breaths are under 10 s apart."""
    times = breaths(path)
    pauses = np.column_stack([times[:-1], times[1:]])[np.diff(times) >= 10]
    return np.sum(~overlapping(spans(result, "apnea"), pauses))


def breath_heights(path):
    """Each marked breath's height in the impedance channel, by time."""
    impedance, fs = read(path, 1)
    impedance, times = gaussian_filter1d(impedance, 0.2 * fs), breaths(path)
    marks = np.rint(times * fs).astype(int)
    heights = [
        impedance[(before + at) // 2 : (at + after) // 2].max()
        - (impedance[before:at].min() + impedance[at:after].min()) / 2
        for before, at, after in zip(marks, marks[1:], marks[2:], strict=False)
    ]
    return pd.Series(heights, times[1:-1])


def depth_correlation(result, path):
    heights = breath_heights(path)
    return heights.corr(
        pd.Series(np.interp(heights.index, result["depth"].times, result["depth"]["depth"]), heights.index)
    )


def confirmed_hypopneas(result, path):
    """Those with a breath 30 % under the median of the five minutes before, in the impedance channel."""
    heights = breath_heights(path)
    return sum(
        heights.loc[start:end].min() <= 0.7 * heights.loc[start - 300 : start].median()
        for start, end in spans(result, "hypopnea")
    )


def with_noise(ecg, fs, noise, snr_db, seed):
    """Real noise for 90 s in every 160. The ratio is as in the Noise Stress Test: the QRS height is the signal's."""
    noise = resample_poly(noise - noise.mean(), round(fs), 360)
    noise = np.resize(np.roll(noise, np.random.default_rng(seed).integers(len(noise))), len(ecg))
    piece = 2 * round(fs)
    height = np.median(np.ptp(ecg[: len(ecg) // piece * piece].reshape(-1, piece), axis=1))
    bursts = np.arange(len(ecg)) / fs % 160 < 90
    return ecg + bursts * noise / noise.std() * height / np.sqrt(8) * 10 ** (-snr_db / 20)


def without_breathing(data):
    """A real lead that shows no breathing: the two minutes before the first breath of PAUSED, four times over."""
    ecg, fs = read(data / "breathing" / "capnobase" / PAUSED)
    return np.tile(ecg[: round(120 * fs)], 4), fs


def real(data):
    result = edrflow.run(EVENTS, data / "breathing" / "capnobase" / f"{PAUSED}.hea")
    print(f"{PAUSED}: pauses found {overlapping(PAUSES_S, spans(result, 'apnea'))}")
    print(result["apneas"].to_pandas(), f"latency {result.latency_s['apneas']:.1f} s", sep="\n")
    for folder in ("breathing/capnobase", "breathing/marsh", "breathing/bidmc", "beats/mitdb"):
        paths = [path for path in sorted((data / folder).glob("*.hea")) if path.stem != PAUSED]
        results = {path: edrflow.run(EVENTS, path) for path in paths}
        seconds = sum(len(result["depth"]) for result in results.values())
        counts = {label: sum(len(spans(r, label)) for r in results.values()) for label in ("apnea", "hypopnea")}
        counts["periodic"] = sum(len(result["periodic_breathing"].closed()) for result in results.values())
        if paths[0].with_suffix(".breaths.csv").exists():
            counts["false apnea"] = int(sum(false_apneas(result, path) for path, result in results.items()))
        print(
            f"{folder}: {seconds / 3600:.1f} h, {sum(map(usable_s, results.values())) / seconds:.0%} usable, {counts}"
        )
        if folder.endswith("marsh"):
            correlations = np.sort([depth_correlation(result, path) for path, result in results.items()])
            print(f"  depth against impedance: median r {np.median(correlations):.2f} of {correlations.round(2)}")
            print("  hypopneas that impedance confirms:", sum(confirmed_hypopneas(r, p) for p, r in results.items()))


def noise(data):
    leads = {
        "steady breathing": [read(data / "breathing" / "capnobase" / name) for name in STEADY],
        "no breathing": [without_breathing(data)] * 5,
    }
    noises = [read(data / "noise" / kind)[0] for kind in ("em", "ma", "bw")]
    for name, records in leads.items():
        for snr_db in (np.inf, 24, 18, 12, 6, 0):
            results = [
                edrflow.run(EVENTS, with_noise(ecg, fs, kind, snr_db, seed), fs=fs)
                for seed, (ecg, fs) in enumerate(records)
                for kind in noises
            ]
            seconds = sum(len(result["depth"]) for result in results)
            events = {label: [s.tolist() for r in results for s in spans(r, label)] for label in ("apnea", "hypopnea")}
            print(
                f"{name}, {snr_db} dB: {seconds / 3600:.1f} h, {sum(map(usable_s, results)) / seconds:.0%} usable,",
                events,
            )


def timing(data):
    """Whether the screen says the same of one ECG at several sampling rates, and how fast the graphs run."""
    screen = only("apnea_minutes")
    records = [read(path) for path in sorted((data / "breathing" / "capnobase").glob("*.hea"))]
    found = {
        rate: np.concatenate(
            [
                edrflow.run(screen, resample_poly(ecg, rate, round(fs)), fs=rate)["apnea_minutes"]["probability"][:8]
                for ecg, fs in records
            ]
        )
        for rate in (300, 50, 100, 1000)
    }
    for rate, chance in found.items():
        both = np.isfinite(chance + found[300])
        same, apart = np.mean(((chance >= 0.5) == (found[300] >= 0.5))[both]), np.mean(abs(chance - found[300])[both])
        print(f"{rate} Hz against 300: {both.mean():.0%} answered, {same:.0%} the same label, {apart:.3f} apart")
    ecg = edrflow.simulate("night", duration_s=3600).ecg
    for graph in ("apnea", "breathing"):
        edrflow.run(graph, ecg.between(0, 300))
        start = time.process_time()
        result = edrflow.run(graph, ecg)
        print(f"{graph}: {3600 / (time.process_time() - start):.0f} times real time, latency {result.latency_s}")


if __name__ == "__main__":
    for part in (real, noise, timing):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(Path(os.environ["EDRFLOW_DATA"]))
