"""Recordings whose breathing is known. They show that code is right, never that a method is accurate."""

from edrflow.simulation.recording import Simulation, simulate

__all__ = ["Simulation", "simulate"]
