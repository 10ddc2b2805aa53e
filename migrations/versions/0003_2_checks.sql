CREATE TABLE asm.map_check (
    run_id INTEGER NOT NULL,
    check_id INTEGER NOT NULL,
    map TEXT NOT NULL,
    verdict TEXT NOT NULL,
    reason TEXT NOT NULL,
    notes TEXT[] NOT NULL,
    read_lengths INTEGER[] NOT NULL,
    checked_by TEXT NOT NULL,
    checked_at TIMESTAMP WITH TIME ZONE NOT NULL,
    PRIMARY KEY (run_id, check_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.map_check IS 'One row for each check of a run against a map.';
COMMENT ON COLUMN asm.map_check.run_id IS 'The run.';
COMMENT ON COLUMN asm.map_check.check_id IS 'From 1, in the order in which the run was checked.';
COMMENT ON COLUMN asm.map_check.map IS 'The name of the map''s file.';
COMMENT ON COLUMN asm.map_check.verdict IS 'matches, differs, mixed or cannot tell.';
COMMENT ON COLUMN asm.map_check.reason IS 'What follows the verdict on its line.';
COMMENT ON COLUMN asm.map_check.notes IS 'What else the user should know.';
COMMENT ON COLUMN asm.map_check.read_lengths IS '{least length, reads} of each bin of the long reads'' lengths.';
COMMENT ON COLUMN asm.map_check.checked_by IS 'The role that made the check.';
COMMENT ON COLUMN asm.map_check.checked_at IS 'When it was stored.';

CREATE TABLE asm.map_record (
    run_id INTEGER NOT NULL,
    check_id INTEGER NOT NULL,
    record_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    circular BOOLEAN,
    sequence TEXT NOT NULL,
    features JSONB NOT NULL,
    PRIMARY KEY (run_id, check_id, record_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.map_record IS 'One row for each molecule of a check''s map.';
COMMENT ON COLUMN asm.map_record.run_id IS 'The run.';
COMMENT ON COLUMN asm.map_record.check_id IS 'The check.';
COMMENT ON COLUMN asm.map_record.record_id IS 'From 1, in the order of the map''s file.';
COMMENT ON COLUMN asm.map_record.name IS 'The record''s name.';
COMMENT ON COLUMN asm.map_record.circular IS 'Whether it was compared as a circle. NULL if linear only because nothing says.';
COMMENT ON COLUMN asm.map_record.sequence IS 'Its bases.';
COMMENT ON COLUMN asm.map_record.features IS 'Each one''s name, kind, qualifiers and spans, which begin {start, stop, forward}.';

CREATE TABLE asm.map_block (
    run_id INTEGER NOT NULL,
    check_id INTEGER NOT NULL,
    block_id INTEGER NOT NULL,
    record_id INTEGER NOT NULL,
    start INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    contig_start INTEGER NOT NULL,
    length INTEGER NOT NULL,
    forward BOOLEAN NOT NULL,
    PRIMARY KEY (run_id, check_id, block_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.map_block IS 'One row for each stretch in which a contig''s bases stand one for one for the map''s.';
COMMENT ON COLUMN asm.map_block.run_id IS 'The run.';
COMMENT ON COLUMN asm.map_block.check_id IS 'The check.';
COMMENT ON COLUMN asm.map_block.block_id IS 'The block, from 1.';
COMMENT ON COLUMN asm.map_block.record_id IS 'The map''s record.';
COMMENT ON COLUMN asm.map_block.start IS 'Where it starts on the record, from 0.';
COMMENT ON COLUMN asm.map_block.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.map_block.contig_start IS 'Its lowest position on the contig, from 0.';
COMMENT ON COLUMN asm.map_block.length IS 'Bases.';
COMMENT ON COLUMN asm.map_block.forward IS 'Whether the two are on the same strand.';

CREATE TABLE asm.difference (
    run_id INTEGER NOT NULL,
    check_id INTEGER NOT NULL,
    difference_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    record_id INTEGER,
    start INTEGER,
    stop INTEGER,
    expected TEXT NOT NULL,
    found TEXT NOT NULL,
    reads_for INTEGER,
    reads_against INTEGER,
    share DOUBLE PRECISION,
    features TEXT[] NOT NULL,
    effects TEXT[] NOT NULL,
    contig_id INTEGER,
    contig_start INTEGER,
    contig_stop INTEGER,
    description TEXT NOT NULL,
    PRIMARY KEY (run_id, check_id, difference_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.difference IS 'One row for each difference that a check found.';
COMMENT ON COLUMN asm.difference.run_id IS 'The run.';
COMMENT ON COLUMN asm.difference.check_id IS 'The check.';
COMMENT ON COLUMN asm.difference.difference_id IS 'From 1, in the order of differences.tsv.';
COMMENT ON COLUMN asm.difference.kind IS 'substitution, insertion, deletion, inversion, duplication, mixed or not covered.';
COMMENT ON COLUMN asm.difference.record_id IS 'The map''s record. NULL for a contig that is not in the map.';
COMMENT ON COLUMN asm.difference.start IS 'Where it starts on the record, from 0.';
COMMENT ON COLUMN asm.difference.stop IS 'Exclusive. Past the length of a circle where it runs over the origin.';
COMMENT ON COLUMN asm.difference.expected IS 'The map''s bases that are replaced.';
COMMENT ON COLUMN asm.difference.found IS 'What replaces them, on the map''s strand, as far as it is known.';
COMMENT ON COLUMN asm.difference.reads_for IS 'Reads that show found.';
COMMENT ON COLUMN asm.difference.reads_against IS 'Reads that show the map''s bases.';
COMMENT ON COLUMN asm.difference.share IS 'Of the molecules that have found, if they are mixed.';
COMMENT ON COLUMN asm.difference.features IS 'The names of the features that it touches.';
COMMENT ON COLUMN asm.difference.effects IS 'What it does to each CDS.';
COMMENT ON COLUMN asm.difference.contig_id IS 'The contig that shows it.';
COMMENT ON COLUMN asm.difference.contig_start IS 'Where it starts on the contig, from 0.';
COMMENT ON COLUMN asm.difference.contig_stop IS 'Where it stops, exclusive.';
COMMENT ON COLUMN asm.difference.description IS 'All this in words.';
