edrflow: 1
description: Breathing rate from the fused spectra of R-R intervals and QRS scale (Alikhani et al.)
inputs:
  ecg: {quantity: ecg}
nodes:
  beats:      {block: pan_tompkins, in: ecg}
  intervals:  {block: rr_intervals, in: beats, shortest_ms: 250, longest_ms: 1500}
  scale:      {block: qrs_scale, in: {ecg: ecg, beats: beats}}
  edited:     {block: edit_ectopics, in: {features: [intervals, scale], intervals: intervals}}
  wave:       {block: spline_resample, in: edited, rate_hz: 8}
  standard:   {block: remove_baseline, in: wave, window_s: 5, relative: true}
  spectra:    {block: spwvd, in: standard, low_hz: 0.15}
  fused:      {block: pool_spectra, in: spectra, floor: 0}  # A root of the product, with the same peak.
  heart_rate: {block: heart_rate, in: beats, window_s: 5, shortest_ms: 250, longest_ms: 1500}
  rate:       {block: spectral_peak, in: {spectra: fused, heart_rate: heart_rate}}

  # The method always finds a peak, so its rate is withheld where the beats do not look like each other.
  shape:       {block: beat_shape, in: {ecg: ecg, beats: beats}}
  quality:     {block: beat_quality, in: shape.likeness}
  unusable:    {block: low_quality, in: quality}
  usable_rate: {block: withhold, in: {signal: rate, episodes: unusable}}
outputs: {rate: usable_rate, beats: beats}
variants:
  psm: {}
  cpsd: {spectra.cross: true}
  rri: {edited.in.features: intervals}
  msv: {edited.in.features: scale}
