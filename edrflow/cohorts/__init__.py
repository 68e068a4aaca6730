"""Many recordings, on one process, several, or a cluster."""
