edrflow: 1
description: Breaths and their rate from a recorded channel, such as a belt, impedance, airflow or CO2
inputs:
  respiration: {quantity: respiration}
nodes:
  live:    {block: mask_flat, in: respiration}
  slow:    {block: resample, in: live, rate_hz: 8}
  band:    {block: bandpass, in: slow, low_hz: 0.05, high_hz: 1}
  breaths: {block: find_breaths, in: band}
  spectra: {block: welch, in: band, window_s: 32, step_s: 2, segment_s: 20, overlap: 0.7, low_hz: 0.05, high_hz: 1}
  rate:    {block: breath_counting, in: band}
outputs: {rate: rate, breaths: breaths, waveform: band}
variants:
  counting:        {}
  spectral:        {rate: {block: spectral_peak, in: spectra}}
  autoregressive:  {rate: {block: spectral_peak, in: spectra}, spectra.block: burg}
  autocorrelation: {rate.block: autocorrelation_rate}
