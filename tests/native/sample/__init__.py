"""A small package in the compiled dialect, for test_native.py."""
