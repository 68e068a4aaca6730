edrflow: 1
description: The textbook route to a breathing rate, with a variant for each feature, estimator and fusion
inputs:
  ecg: {quantity: ecg}
nodes:
  beats:     {block: qrs_detector, in: ecg}
  feature:   {block: qrs_amplitude, in: {ecg: ecg, beats: beats}}
  intervals: {block: rr_intervals, in: beats}
  baseline:  {block: qrs_baseline, in: {ecg: ecg, beats: beats}}
  kept:      {block: reject_outliers, in: feature}
  wave:      {block: spline_resample, in: kept, rate_hz: 4}
  band:      {block: bandpass, in: wave, low_hz: 0.075, high_hz: 1}
  heart:     {block: heart_rate, in: beats}
  spectra:   {block: welch, in: band, window_s: 32, step_s: 2, segment_s: 20, overlap: 0.7}
  rates:     {block: spectral_peak, in: {spectra: spectra, heart_rate: heart}, per_channel: true}
  rate:      {block: median_rate, in: rates}
  first:     {block: select, in: band, channels: [0]}
  breaths:   {block: find_breaths, in: first}
outputs: {rate: rate, beats: beats, waveform: band}
variants:
  # Features
  amplitude: {}
  frequency: {kept.in: intervals}
  baseline:  {kept.in: baseline}
  area:      {feature.block: qrs_area}
  width:     {feature.block: qrs_width}
  pca:       {feature.block: qrs_component}
  axis:      {feature.block: electrical_axis}
  bandpass:
    # The beats only tell whether there is an ECG at all.
    shape:    {block: beat_shape, in: {ecg: ecg, beats: beats}}
    quality:  {block: beat_quality, in: shape.likeness}
    unusable: {block: low_quality, in: quality}
    live:     {block: mask_flat, in: ecg}
    slow:     {block: resample, in: live, rate_hz: 4}
    usable:   {block: withhold, in: {signal: slow, episodes: unusable}}
    wave:     {block: as_respiration, in: usable}
    band.high_hz: 0.6
  # Estimators
  spectral:        {}
  autoregressive:  {spectra.block: burg}
  autocorrelation: {rates: {block: autocorrelation_rate, in: band}}
  counting:        {rates: {block: breath_counting, in: band}, outputs.breaths: breaths}
  # Fusion of the three modulations
  median: {kept.in: [feature, intervals, baseline]}
  smart:  {kept.in: [feature, intervals, baseline], rate.block: smart_fusion}
