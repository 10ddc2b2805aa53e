"""Layers of fragments on contigs, and their consensus."""
