"""A DNA fragment assembler that keeps its work in PostgreSQL."""
