edrflow: 1
description: Breathing rate with a confidence, and a breathing waveform, from one ECG lead or several
inputs:
  ecg: {quantity: ecg}
nodes:
  beats:      {block: qrs_detector, in: ecg}
  shape:      {block: beat_shape, in: {ecg: ecg, beats: beats}, batch_s: 1}
  intervals:  {block: rr_intervals, in: beats}
  changes:    {block: standardise, in: [shape, intervals]}
  cadence:    {block: ecg_cadence, in: {ecg: ecg, beats: beats}}
  features:   {block: cancel_cadence, in: {features: changes, cadence: cadence}}
  heart_rate: {block: heart_rate, in: beats}
  quality:    {block: beat_quality, in: shape.likeness}
  unusable:   {block: low_quality, in: quality}

  # A rough rate for the last 18 s teaches which mixtures of features show this person's breathing.
  past_spectra: {block: beat_periodogram, in: features, before_s: 18, after_s: 0, step_s: 4}
  past_fused:   {block: average_spectra, in: past_spectra}
  past_rate:    {block: markov_tracker, in: {spectra: past_fused, heart_rate: heart_rate}, lag_s: 0}
  components:   {block: tuned_components, in: {features: features, rate: past_rate}}

  feature_spectra:   {block: beat_periodogram, in: features}
  features_fused:    {block: average_spectra, in: feature_spectra}
  component_spectra: {block: beat_periodogram, in: components}
  components_fused:  {block: average_spectra, in: component_spectra}
  fused:             {block: average_spectra, in: [features_fused, components_fused]}
  rate:              {block: markov_tracker, in: {spectra: fused, heart_rate: heart_rate}, lag_s: 10}
  coming:            {block: advance, in: fused, by_s: 10}
  judged_rate:       {block: rate_confidence, in: {rate: rate, spectra: features_fused, coming: coming, quality: quality}}
  usable_rate:       {block: withhold, in: {signal: judged_rate, episodes: unusable}}

  best:         {block: select, in: components}
  wave:         {block: spline_resample, in: best}
  usable_wave:  {block: withhold, in: {signal: wave, episodes: unusable}}
  usable_heart: {block: withhold, in: {signal: heart_rate, episodes: unusable}}
outputs:
  rate: usable_rate
  waveform: usable_wave
  beats: beats
  heart_rate: usable_heart
  quality: quality
  unusable: unusable
variants:
  fast:  # Every output within 10 s.
    shape.batch_s: 0
    changes.before_s: 4
    changes.after_s: 0
    cadence.before_s: 10
    cadence.after_s: 0
    past_rate: {block: markov_tracker, in: past_fused, lag_s: 0}
    feature_spectra.before_s: 7
    feature_spectra.after_s: 5
    component_spectra.before_s: 7
    component_spectra.after_s: 5
    rate.lag_s: 2
    coming.by_s: 2
    judged_rate.bias: 0.4
    judged_rate.tracker_weight: 0.63
    judged_rate.coming_weight: 0.2
    wave.context_s: 2
