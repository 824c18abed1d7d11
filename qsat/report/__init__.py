"""What people and scripts read. The wording that the terminal and the web share is here."""
