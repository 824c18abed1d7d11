"""What is sent and stored. All other parts of the cluster build on it."""
