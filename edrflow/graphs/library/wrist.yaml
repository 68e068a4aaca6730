edrflow: 1
description: Pulses and breathing from the accelerometer of a resting wrist (after Zschocke et al. 2021)
inputs:
  acceleration: {quantity: acceleration, unit: g}
nodes:
  still: {block: mask_movement, in: acceleration}

  pulses:     {block: pulse_tracker, in: still, hint: &slow "For breathing alone, use the variant wrist:breathing-only."}
  intervals:  {block: rr_intervals, in: pulses, longest_ms: 2000}
  heart_rate: {block: heart_rate, in: pulses, longest_ms: 2000}
  no_pulse:   {block: mark_missing, in: heart_rate}

  slow:         {block: resample, in: still, rate_hz: 4}
  sway:         {block: remove_baseline, in: slow, window_s: 8}
  tilt:         {block: principal_tilt, in: sway}
  wave:         {block: lowpass, in: tilt, high_hz: 1}
  # On the grid of the breathing graph's spectra, so that the two can be pooled.
  spectra:      {block: welch, in: wave, window_s: 24, segment_s: 16, overlap: 0.75, step_s: 2, taper: hann,
                 low_hz: 0.05, high_hz: 1.1, spacing_hz: 0.0166666666666667}
  # An arm's slow sway must not borrow the breathing peak as its harmonic.
  rate:         {block: markov_tracker, in: spectra, evidence_s: 8, harmonic: 0}
  no_breathing: {block: mark_missing, in: rate}

  # The paper's five pulse waves, of which its approach A or B picks one.
  axes:            {block: orientation, in: still}
  vibration:       {block: bandpass, in: axes, low_hz: 5, high_hz: 14, hint: *slow}
  envelopes:       {block: vibration_envelope, in: vibration, low_hz: 4, hint: *slow}
  thinned:         {block: resample, in: envelopes, rate_hz: 16, lobes: 4}
  pulse_waves:     {block: bandpass, in: thinned, low_hz: 0.6, high_hz: 2}
  pulse_phases:    {block: hilbert_phase, in: pulse_waves, low_hz: 0.4}
  pulse_synchrony: {block: phase_synchrony, in: pulse_phases}
  pulse_wave:      {block: select_by_synchrony, in: {waves: pulse_waves, synchrony: pulse_synchrony}}

  # Its five breathing waves, of which its approach C picks one.
  mean:                {block: moving_average, in: still, window_s: 1}
  slow_mean:           {block: resample, in: mean, rate_hz: 4}
  slow_axes:           {block: orientation, in: slow_mean}
  breathing_waves:     {block: normalise_tilt, in: slow_axes}
  breathing_phases:    {block: hilbert_phase, in: breathing_waves, low_hz: 0.08}
  breathing_synchrony: {block: phase_synchrony, in: breathing_phases}
  breathing_wave:      {block: select_by_synchrony, in: {waves: breathing_waves, synchrony: breathing_synchrony},
                        rule: angles, threshold: 0.92}
outputs:
  rate: rate
  waveform: wave
  unusable: no_breathing
  pulses: pulses
  intervals: intervals
  heart_rate: heart_rate
  unusable_pulse: no_pulse
variants:
  breathing-only: {outputs.pulses: null, outputs.intervals: null, outputs.heart_rate: null, outputs.unusable_pulse: null}
  approach-a: {pulses: {block: find_pulses, in: pulse_wave}, outputs.pulse_wave: pulse_wave}
  approach-b:
    {pulses: {block: find_pulses, in: pulse_wave}, outputs.pulse_wave: pulse_wave, pulse_wave.rule: mean_of_pairs}
  approach-c: {spectra.in: breathing_wave, outputs.waveform: breathing_wave}
  waves:
    outputs.pulse_waves: pulse_waves
    outputs.pulse_synchrony: pulse_synchrony
    outputs.breathing_waves: breathing_waves
    outputs.breathing_synchrony: breathing_synchrony
