"""Finding and delineating heartbeats."""
