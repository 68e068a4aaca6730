edrflow: 1
description: Depth of breathing, apneas, hypopneas, periodic breathing and apnea minutes, from one ECG lead or several
extends: breathing
nodes:
  noise:    {block: slope_noise, in: {ecg: ecg, beats: beats}}
  depth:    {block: relative_depth, in: [shape, noise]}
  falls:    {block: depth_falls, in: depth}
  cycles:   {block: depth_cycles, in: depth}
  periodic: {block: periodic_episodes, in: cycles}

  # The tracker glides through a pause, in which there is no rate.
  breathing_rate: {block: withhold, in: {signal: usable_rate, episodes: falls.apneas}, label: apnea}

  # The screen needs true beats, but not a lead that shows breathing.
  true_beats: {block: withhold, in: {signal: beats, episodes: unusable}}
  screen:     {graph: apnea-screen, in: true_beats}
outputs:
  apneas: falls.apneas
  depth: depth
  unusable: falls.unusable
  periodic_breathing: periodic
  apnea_minutes: screen
  rate: breathing_rate
