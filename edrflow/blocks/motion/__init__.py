"""Pulse and breathing in acceleration."""
