"""The walk over segments, from branch evidence to contigs and scaffolds."""
