"""From a conflict to a learned clause, and which of those are kept."""
