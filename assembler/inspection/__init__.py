"""Questions to a stored run: what `asm show`, `asm export` and `asm report` do."""
