"""Counting tuples, and the estimates that their spectrum gives."""
