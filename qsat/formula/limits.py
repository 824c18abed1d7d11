"""The largest input that is read. Within these, every index of the kernel fits its 32 bits."""

MAX_VARIABLES = 200_000_000
MAX_LITERALS = 1_000_000_000  # The 0 that ends a clause counts as one.
MAX_UNPACKED_BYTES = 32 * 2**30
