# edrflow run examples/custom_graph.yaml RECORDING --out results
edrflow: 1
description: Breathing rate from the amplitude and the timing of the beats
inputs:
  ecg: {quantity: ecg}
nodes:
  beats:     {block: qrs_detector, in: ecg}
  amplitude: {block: qrs_amplitude, in: {ecg: ecg, beats: beats}}
  intervals: {block: rr_intervals, in: beats}
  waves:     {block: spline_resample, in: [amplitude, intervals], rate_hz: 4}
  spectra:   {block: welch, in: waves, window_s: 42, step_s: 5}
  rate:      {block: peak_tracker, in: spectra}
outputs: {rate: rate, beats: beats}
variants:
  timing-only: {waves.in: intervals}
