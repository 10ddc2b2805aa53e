"""Assembles long reads: lays them out by their overlaps, bridges drafts with them, and checks the repeats.

Start at `layout.draft_long_reads`; `workflow/long_assembling.py` lists the stages. A piece is a stretch of a read that
other reads vouch for; most reads are one piece. A vertex is 2 * piece, plus 1 for its reverse strand. A tail is the
stretch at the end of a vertex or a draft that lies in a repeat.
"""
