edrflow: 1
description: Heartbeat times from one ECG lead or several
inputs:
  ecg: {quantity: ecg}
nodes:
  beats: {block: qrs_detector, in: ecg}
outputs: {beats: beats}
