"""Contigs held against a known reference."""
