edrflow: 1
description: Rate, tidal volume and apneas from the QRS amplitude of two leads or more (Sohn et al. 2019)
inputs:
  ecg: {quantity: ecg}
nodes:
  beats:    {block: qrs_detector, in: ecg}
  matched:  {block: match_template, in: {ecg: ecg, beats: beats}}
  rms:      {block: qrs_rms, in: {ecg: ecg, beats: matched}}
  normal:   {block: mask_abnormal, in: {features: rms, beats: matched}}

  ratios:   {block: channel_ratios, in: normal, hint: "For one lead, use the variant rms-ratio:single-lead."}
  spectrum: {block: beat_spectrum_rate, in: ratios}
  bridged:  {block: bridge_rate, in: spectrum}
  rate:     {block: zero_when_still, in: {rate: bridged, modulation: modulation}}

  envelope:    {block: spline_double, in: normal}
  breaths:     {block: percent_modulation, in: envelope}
  modulation:  {block: median_modulation, in: breaths}
  volume:      {block: tidal_volume, in: modulation}
  ventilation: {block: minute_ventilation, in: {volume: volume, rate: rate}}

  # The rule reads the spectrum's own zeros: so it is independent of the volume, and need not wait for interpolation.
  apneas: {block: threshold_apneas, in: {volume: volume, rate: spectrum}}
outputs: {rate: rate, volume: volume, ventilation: ventilation, apneas: apneas, beats: matched}
variants:
  16-beats: {spectrum.window_beats: 16, spectrum.longest_s: 24, rate.clear_db: 8}
  human: {spectrum.high_per_beat: 0.5, matched.premature_pct: 20, apneas.shortest_s: 10}
  single-lead: {spectrum.in: normal}
  apnea-by-rate: {apneas: {block: threshold_apneas, in: {rate: spectrum}}}
  apnea-by-volume: {apneas: {block: threshold_apneas, in: {volume: volume}}}
