edrflow: 1
description: One breathing rate from an ECG and an accelerometer, each at its own sampling rate
extends: breathing
inputs:
  acceleration: {quantity: acceleration, unit: g}
nodes:
  wrist:      {graph: "wrist:breathing-only", in: acceleration}
  both:       {block: pool_spectra, in: [features_fused, components_fused, wrist/spectra]}
  both_rate:  {block: markov_tracker, in: both, harmonic: 0}
  neither:    {block: mark_missing, in: [usable_rate, wrist.rate]}
  final_rate: {block: withhold, in: {signal: both_rate, episodes: neither}}
outputs:
  rate: final_rate
  unusable: neither
  ecg_rate: usable_rate
  wrist_rate: wrist.rate
