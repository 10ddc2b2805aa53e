"""Users' files to batches of reads: formats, pairing and trimming."""
