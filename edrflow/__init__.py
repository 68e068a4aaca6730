"""Breathing from an ECG or a wrist accelerometer, offline and live."""

__version__ = "0.1.0"
