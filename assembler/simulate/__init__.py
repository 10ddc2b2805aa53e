"""Reads with a known answer."""
