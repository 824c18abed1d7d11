"""The local searches WalkSAT and GSAT."""
