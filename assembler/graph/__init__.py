"""Tuples to segments: compaction, cleaning and traversal amounts."""
