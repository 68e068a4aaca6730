"""Feed a chest strap's packets to a graph, and print each rate as it becomes final."""

import numpy as np

import edrflow

samples = edrflow.simulate(duration_s=90, fs=130, rate_per_min=15).ecg.values
strap = np.array_split(samples, len(samples) // 73)


def show(new):
    for time_s, rate in zip(new["rate"].times, new["rate"]["rate_per_min"], strict=True):
        print(f"{time_s:4.0f} s: {rate:.1f}/min")


stream = edrflow.load("breathing").stream(fs=130)
for packet in strap:
    show(stream.push(ecg=packet))
show(stream.close())
