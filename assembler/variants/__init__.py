"""Second alleles in a finished assembly, from its reads and from the signal of its traces.

Start at `engine.py`.
"""
