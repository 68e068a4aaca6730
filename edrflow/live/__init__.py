"""Running a graph on samples as they arrive."""
