"""Many estimates into one."""
