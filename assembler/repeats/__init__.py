"""Counting and phasing the copies of repeats that no fragment spans."""
