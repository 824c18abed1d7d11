"""The CDCL loop, propagation, decisions and restarts."""
