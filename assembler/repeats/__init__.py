"""Copy counts: the depth model, and what it says of a repeat that no read spans.

Start at `depth` for the model and `posterior` for a count's probability. `amounts` gives each segment of the
graph its copy number. `differences`, `phasing` and `ordering` tell a repeat's copies apart. `pairs` says what
the placed pairs span.
"""
