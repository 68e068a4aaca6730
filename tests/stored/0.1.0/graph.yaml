edrflow: 1
description: Breathing rate with a confidence, and a breathing waveform, from one ECG lead or several
inputs:
  ecg: {quantity: ecg}
nodes:
  beats: {block: qrs_detector, in: ecg, refractory_ms: 200.0}
  shape:
    block: beat_shape
    in: {ecg: ecg, beats: beats}
    memory_beats: 30
    tolerance: 5.0
    always_like: 0.9
    batch_s: 1.0
  intervals: {block: rr_intervals, in: beats, shortest_ms: 200.0, longest_ms: 3000.0, resolution_ms: 0.0}
  changes/features_join1:
    block: join
    in: {first: shape.features, second: intervals}
  changes: {block: standardise, in: changes/features_join1, before_s: 6.0, after_s: 6.0, memory_beats: 60, limit: 3.0}
  cadence:
    block: ecg_cadence
    in: {ecg: ecg, beats: beats}
    before_s: 7.0
    after_s: 5.0
    step_s: 2.0
    low_hz: 1.2
    high_hz: 3.5
    resting_per_min: 100.0
    prominence: 6.0
  features:
    block: cancel_cadence
    in: {features: changes, cadence: cadence}
    memory_beats: 40
  heart_rate: {block: heart_rate, in: beats, shortest_ms: 200.0, longest_ms: 3000.0, window_s: 5.0, step_s: 1.0}
  quality: {block: beat_quality, in: shape.likeness, window_s: 10.0, step_s: 1.0, longest_wait_s: 3.0}
  unusable: {block: low_quality, in: quality, least: 0.83, good: 0.965}
  past_spectra: {block: beat_periodogram, in: features, before_s: 18.0, after_s: 0.0, step_s: 4.0, low_hz: 0.05, high_hz: 1.1,
    spacing_hz: 0.016666666666666666}
  past_fused: {block: average_spectra, in: past_spectra}
  past_rate:
    block: markov_tracker
    in: {spectra: past_fused, heart_rate: heart_rate}
    low_hz: 0.05
    high_hz: 1.5
    lag_s: 0.0
    drift_per_min: 0.7
    jump_every_s: 1000.0
    evidence_s: 2.5
    doubt: 0.4
    harmonic: 0.5
    within_per_min: 2.0
  components:
    block: tuned_components
    in: {features: features, rate: past_rate}
    count: 2
    window_s: 18.0
    memory_s: 240.0
    shrinkage: 0.04
  feature_spectra: {block: beat_periodogram, in: features, before_s: 9.0, after_s: 9.0, step_s: 2.0, low_hz: 0.05, high_hz: 1.1,
    spacing_hz: 0.016666666666666666}
  features_fused: {block: average_spectra, in: feature_spectra}
  component_spectra: {block: beat_periodogram, in: components, before_s: 9.0, after_s: 9.0, step_s: 2.0, low_hz: 0.05, high_hz: 1.1,
    spacing_hz: 0.016666666666666666}
  components_fused: {block: average_spectra, in: component_spectra}
  fused/spectra_join1:
    block: join
    in: {first: features_fused, second: components_fused}
  fused: {block: average_spectra, in: fused/spectra_join1}
  rate:
    block: markov_tracker
    in: {spectra: fused, heart_rate: heart_rate}
    low_hz: 0.05
    high_hz: 1.5
    lag_s: 10.0
    drift_per_min: 0.7
    jump_every_s: 1000.0
    evidence_s: 2.5
    doubt: 0.4
    harmonic: 0.5
    within_per_min: 2.0
  coming: {block: advance, in: fused, by_s: 10.0}
  judged_rate:
    block: rate_confidence
    in: {rate: rate, spectra: features_fused, quality: quality, coming: coming}
    window_s: 30.0
    bias: -0.05
    tracker_weight: 0.32
    peak_weight: 0.74
    coming_weight: 0.89
    range_weight: 1.01
    quality_weight: 0.13
  usable_rate:
    block: withhold
    in: {signal: judged_rate, episodes: unusable}
    label: null
outputs: {rate: usable_rate, beats: beats, unusable: unusable}
