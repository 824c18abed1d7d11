"""Flower's pages, the metrics, and the HTML reports."""
