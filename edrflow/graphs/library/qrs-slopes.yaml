edrflow: 1
description: Breathing rate from QRS slopes and the R-wave angle (Lázaro et al.)
inputs:
  ecg: {quantity: ecg}
nodes:
  clean:     {block: bandpass, in: ecg, low_hz: 3, high_hz: 25}
  leads:     {block: resample, in: clean, rate_hz: 1000, lobes: 4}
  component: {block: principal_component, in: leads}
  beats:     {block: vfcdm, in: clean, hint: The graph "breathing" works from 50 Hz.}
  slopes:    {block: qrs_slopes, in: {ecg: leads, beats: beats}, features: [range, angle], fit_ms: 8}
  kept:      {block: reject_outliers, in: slopes}
  wave:      {block: spline_resample, in: kept, rate_hz: 4}
  band:      {block: bandpass, in: wave, low_hz: 0.075, high_hz: 1}
  spectra:   {block: welch, in: band, window_s: 42, step_s: 5, segment_s: 12, overlap: 0.5, detrend: none, spacing_hz: 0.01}
  rate:      {block: peak_tracker, in: spectra, average_s: 25}
outputs: {rate: rate, beats: beats}
variants:
  original-leads:        {slopes.features: [up, down, angle]}
  original-component:    {slopes.features: [up, down, angle], slopes.in.ecg: component, beats.in: component}
  original-both:         {slopes.features: [up, down, angle], slopes.in.ecg: [leads, component]}
  slope-range-leads:     {}
  slope-range-component: {slopes.in.ecg: component, beats.in: component}
  slope-range-both:      {slopes.in.ecg: [leads, component]}
  low-cost-leads:        {leads.rate_hz: 250, slopes.fit_ms: 0, beats.in: component}
  low-cost-component:    {leads.rate_hz: 250, slopes.fit_ms: 0, beats.in: component, slopes.in.ecg: component}
  low-cost-both:         {leads.rate_hz: 250, slopes.fit_ms: 0, beats.in: component, slopes.in.ecg: [leads, component]}
