edrflow: 1
description: Minutes of apnea in a night, from beat times alone
inputs:
  beats: {quantity: beats, kind: events}
nodes:
  # The model learnt from beats on a 10 ms grid, so finer ones are put on that grid too.
  intervals: {block: rr_intervals, in: beats, shortest_ms: 300, longest_ms: 2000, resolution_ms: 10}
  normal:    {block: reject_spikes, in: intervals}
  even:      {block: spline_resample, in: normal, rate_hz: 2, longest_gap_s: 10, context_s: 0}
  rhythms:   {block: rhythm_features, in: even}
  minutes:   {block: apnea_classifier, in: rhythms}
outputs: {apnea_minutes: minutes}
