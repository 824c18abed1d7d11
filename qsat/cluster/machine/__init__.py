"""What this machine lets a process use, and how a worker gives way to its owner."""
