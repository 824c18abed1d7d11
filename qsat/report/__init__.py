"""What people and scripts read: answers, tables and the progress line."""
