"""The overlap methods: one overlap stage, and nine ways to lay the fragments out."""
