"""A DNA fragment assembler that keeps its work in PostgreSQL."""

__version__ = "0.1.0"
