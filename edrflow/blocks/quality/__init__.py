"""Where a signal can be trusted."""
