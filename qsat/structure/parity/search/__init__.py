"""A small CDCL search that keeps XOR constraints in a matrix, and eliminates as it assigns.

It is apart from the kernel so that formulas without XORs pay nothing for it, in time or in the
first compile, and so that the kernel stays free to eliminate and renumber any variable.
"""
