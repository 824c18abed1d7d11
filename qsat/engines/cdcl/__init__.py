"""The Python side of the kernel: CDCL, lookahead, and sampling what a split would cost."""
