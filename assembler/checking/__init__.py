"""Holding an assembly against a map: where the two differ, what the reads say there, and the verdict.

Start at `engine`. `placing` aligns the contigs with `anchors` and `edits`; `support`, `doubts`, `slips` and
`split_reads` ask the reads; `effects` reads the features; and `carrying` moves the features to the contigs.
"""
