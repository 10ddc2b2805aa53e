ALTER TABLE asm.dataset ADD parent_id INTEGER;
COMMENT ON COLUMN asm.dataset.parent_id IS 'The dataset that reads were added to, or NULL. It may have been dropped since.';
ALTER TABLE asm.run ADD parent_id INTEGER;
COMMENT ON COLUMN asm.run.parent_id IS 'The run that an edit made it from, or NULL. It may have been dropped since.';
ALTER TABLE asm.run ADD edit_ids INTEGER[];
COMMENT ON COLUMN asm.run.edit_ids IS 'The edits that stand in it, the earliest first. NULL if none does.';
ALTER TABLE asm.run ADD addition JSONB;
COMMENT ON COLUMN asm.run.addition IS 'If reads were added to its dataset: how many, and the contigs before and after.';

COMMENT ON TABLE asm.run IS 'One row for each traversal, layout or edit.';
COMMENT ON COLUMN asm.contig.left_end IS 'Why it stops at its start: circular, no_coverage, tie, repeat, uncertain_copies, unconfirmed, radius, terminus, unlinked or user.';
COMMENT ON COLUMN asm.contig.right_end IS 'Why it stops at its end: circular, no_coverage, tie, repeat, uncertain_copies, unconfirmed, radius, terminus, unlinked or user.';
COMMENT ON COLUMN asm.bridge.kind IS 'Its evidence: fragments, mates, differences, spanning, array, amounts, detour, elimination, allele, terminal, overlap, long_reads or user. Or why it has no other end: dead_end or tangle.';

CREATE TABLE asm.recipe (
    dataset_id INTEGER NOT NULL,
    lots JSONB NOT NULL,
    vectors TEXT[] NOT NULL,
    ungraded INTEGER[] NOT NULL,
    notes TEXT[] NOT NULL,
    headers BYTEA,
    header_sizes BYTEA,
    PRIMARY KEY (dataset_id),
    FOREIGN KEY(dataset_id) REFERENCES asm.dataset (dataset_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.recipe IS 'Storage behind --add-to: what the files said that read does not hold.';
COMMENT ON COLUMN asm.recipe.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.recipe.lots IS 'Each range of reads that were trimmed alike.';
COMMENT ON COLUMN asm.recipe.vectors IS 'The bases of each vector that was trimmed.';
COMMENT ON COLUMN asm.recipe.ungraded IS 'Start, stop, start and so on of the reads whose qualities say nothing.';
COMMENT ON COLUMN asm.recipe.notes IS 'The notes on the files.';
COMMENT ON COLUMN asm.recipe.headers IS 'The whole headers of the last lot, if later reads may be paired with it.';
COMMENT ON COLUMN asm.recipe.header_sizes IS 'The bytes of each of those, as little-endian 32-bit integers.';

CREATE TABLE asm.edit (
    dataset_id INTEGER NOT NULL,
    edit_id INTEGER NOT NULL,
    run_id INTEGER NOT NULL,
    parent_run_id INTEGER NOT NULL,
    edited_by TEXT NOT NULL,
    login TEXT,
    edited_at TIMESTAMP WITH TIME ZONE NOT NULL,
    kind TEXT NOT NULL,
    command TEXT NOT NULL,
    note TEXT,
    forced BOOLEAN NOT NULL,
    support INTEGER NOT NULL,
    against INTEGER NOT NULL,
    outcome TEXT NOT NULL,
    fragment_ids INTEGER[] NOT NULL,
    anchors JSONB NOT NULL,
    replay_of INTEGER,
    PRIMARY KEY (dataset_id, edit_id),
    FOREIGN KEY(dataset_id) REFERENCES asm.dataset (dataset_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.edit IS 'One row for each edit, undone or not.';
COMMENT ON COLUMN asm.edit.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.edit.edit_id IS 'From 1 in each dataset.';
COMMENT ON COLUMN asm.edit.run_id IS 'The run that it made. The row stays if that is dropped.';
COMMENT ON COLUMN asm.edit.parent_run_id IS 'The run that it was made on.';
COMMENT ON COLUMN asm.edit.edited_by IS 'The role that made it.';
COMMENT ON COLUMN asm.edit.login IS 'The user''s name on their own machine, since one role may serve many.';
COMMENT ON COLUMN asm.edit.edited_at IS 'When it was made.';
COMMENT ON COLUMN asm.edit.kind IS 'join, close, split, flip, remove, set, exclude or undo.';
COMMENT ON COLUMN asm.edit.command IS 'What follows asm edit, with the contigs as they were numbered then.';
COMMENT ON COLUMN asm.edit.note IS 'The user''s note.';
COMMENT ON COLUMN asm.edit.forced IS 'Whether the reads contradict it.';
COMMENT ON COLUMN asm.edit.support IS 'Reads and pairs that speak for it.';
COMMENT ON COLUMN asm.edit.against IS 'Those that speak against it.';
COMMENT ON COLUMN asm.edit.outcome IS 'What it did and what the reads say, in words.';
COMMENT ON COLUMN asm.edit.fragment_ids IS 'The reads that it excluded, by their even ids.';
COMMENT ON COLUMN asm.edit.anchors IS 'The sequence by which --replay finds its places. This may change between releases.';
COMMENT ON COLUMN asm.edit.replay_of IS 'The run from which --replay took it, or NULL.';

CREATE TABLE asm.claim (
    run_id INTEGER NOT NULL,
    claim_id INTEGER NOT NULL,
    edit_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    contig_id INTEGER NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    forced BOOLEAN NOT NULL,
    bases_given BOOLEAN NOT NULL,
    PRIMARY KEY (run_id, claim_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.claim IS 'One row for each place in a contig that rests on the user''s word.';
COMMENT ON COLUMN asm.claim.run_id IS 'The run.';
COMMENT ON COLUMN asm.claim.claim_id IS 'The claim, from 1.';
COMMENT ON COLUMN asm.claim.edit_id IS 'The edit that made it, among those of the run''s dataset.';
COMMENT ON COLUMN asm.claim.kind IS 'That of the edit, or copies for the count of a repeat.';
COMMENT ON COLUMN asm.claim.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.claim.start IS 'Where it starts on the contig, from 0.';
COMMENT ON COLUMN asm.claim.stop IS 'Where it stops, exclusive. Equal to start for a boundary between two bases.';
COMMENT ON COLUMN asm.claim.forced IS 'Whether the reads contradict it.';
COMMENT ON COLUMN asm.claim.bases_given IS 'Whether the user spelled its bases.';
