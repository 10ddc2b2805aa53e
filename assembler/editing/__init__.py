"""Edits by hand: join, close, split, flip, remove, set and exclude, each weighed against the reads.

Start with `engine`. Each kind of edit is an `Operation`, and `replay` finds its places again by sequence.
"""
