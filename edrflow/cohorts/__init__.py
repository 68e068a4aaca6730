"""Many recordings, on one process, several, or a cluster."""

from edrflow.cohorts.executors import each

__all__ = ["each"]
