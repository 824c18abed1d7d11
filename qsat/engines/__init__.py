"""Every way to search, behind one interface. Each is compiled by itself, on its first use."""
