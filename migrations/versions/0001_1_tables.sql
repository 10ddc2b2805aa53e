-- The tables. assembler/store/schema.py declares the same ones, and a test holds the two together.

COMMENT ON TABLE asm.alembic_version IS 'The revision of this schema.';
COMMENT ON COLUMN asm.alembic_version.version_num IS 'The last migration that was applied.';

CREATE TABLE asm.dataset (
    dataset_id SERIAL NOT NULL,
    name TEXT NOT NULL,
    reads INTEGER NOT NULL,
    bases BIGINT NOT NULL,
    tuples INTEGER NOT NULL,
    tuple_size INTEGER NOT NULL,
    min_multiplicity INTEGER NOT NULL,
    coverage DOUBLE PRECISION NOT NULL,
    error_rate DOUBLE PRECISION NOT NULL,
    genome_size BIGINT NOT NULL,
    given TEXT[] NOT NULL,
    spectrum BIGINT[] NOT NULL,
    sources JSONB NOT NULL,
    options JSONB NOT NULL,
    fingerprint TEXT,
    trimming JSON NOT NULL,
    notes TEXT[] NOT NULL,
    version TEXT NOT NULL,
    loaded_by TEXT NOT NULL,
    loaded_at TIMESTAMP WITH TIME ZONE NOT NULL,
    PRIMARY KEY (dataset_id),
    UNIQUE (name)
);
COMMENT ON TABLE asm.dataset IS 'One row for each finished load.';
COMMENT ON COLUMN asm.dataset.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.dataset.name IS 'What commands call it.';
COMMENT ON COLUMN asm.dataset.reads IS 'How many reads it holds. There are twice as many fragments.';
COMMENT ON COLUMN asm.dataset.bases IS 'Bases in the clear ranges of the reads.';
COMMENT ON COLUMN asm.dataset.tuples IS 'How many tuples it holds, a tuple and its reverse complement counting as one.';
COMMENT ON COLUMN asm.dataset.tuple_size IS 'Bases in a tuple (k).';
COMMENT ON COLUMN asm.dataset.min_multiplicity IS 'A tuple is solid from this multiplicity up.';
COMMENT ON COLUMN asm.dataset.coverage IS 'Read depth.';
COMMENT ON COLUMN asm.dataset.error_rate IS 'Errors for each base.';
COMMENT ON COLUMN asm.dataset.genome_size IS 'Length of the target.';
COMMENT ON COLUMN asm.dataset.given IS 'The estimates that the user set.';
COMMENT ON COLUMN asm.dataset.spectrum IS 'spectrum[m + 1] tuples occur m times. The last counts all above too.';
COMMENT ON COLUMN asm.dataset.sources IS 'The input files, each with its path, checksum, format and reads.';
COMMENT ON COLUMN asm.dataset.options IS 'The options of the load.';
COMMENT ON COLUMN asm.dataset.fingerprint IS 'Equal for loads of the same reads, options and release. NULL for a pipe.';
COMMENT ON COLUMN asm.dataset.trimming IS 'What trimming removed, as counts by name.';
COMMENT ON COLUMN asm.dataset.notes IS 'Warnings from the load.';
COMMENT ON COLUMN asm.dataset.version IS 'The release of asm that loaded it.';
COMMENT ON COLUMN asm.dataset.loaded_by IS 'The role that loaded it.';
COMMENT ON COLUMN asm.dataset.loaded_at IS 'When the load finished, or was last asked for again.';

CREATE TABLE asm.read (
    dataset_id INTEGER NOT NULL,
    fragment_id INTEGER NOT NULL,
    mate_id INTEGER NOT NULL,
    library INTEGER NOT NULL,
    shared INTEGER NOT NULL,
    clear_start INTEGER NOT NULL,
    clear_stop INTEGER NOT NULL,
    name TEXT COLLATE "C" NOT NULL,
    sequence TEXT NOT NULL,
    quality TEXT
) PARTITION BY LIST (dataset_id);
CREATE INDEX read_even ON asm.read (fragment_id) WITH (fillfactor = 100, deduplicate_items = off);
CREATE INDEX read_name ON asm.read (name) WITH (fillfactor = 100, deduplicate_items = off);
CREATE INDEX read_odd ON asm.read ((fragment_id + 1)) WITH (fillfactor = 100, deduplicate_items = off);
COMMENT ON TABLE asm.read IS 'Storage behind the fragment view: one strand of each read.';
COMMENT ON COLUMN asm.read.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.read.fragment_id IS 'Twice the read''s place in reading order, from 0.';
COMMENT ON COLUMN asm.read.mate_id IS 'The fragment_id of the other read of the pair, or -1.';
COMMENT ON COLUMN asm.read.library IS 'The pair''s library, from 0, or -1.';
COMMENT ON COLUMN asm.read.shared IS 'On the later read of a pair, how many of its last bases the earlier one read too.';
COMMENT ON COLUMN asm.read.clear_start IS 'Where the bases that trimming kept start, from 0.';
COMMENT ON COLUMN asm.read.clear_stop IS 'Where they stop, exclusive.';
COMMENT ON COLUMN asm.read.name IS 'The read''s name in its file.';
COMMENT ON COLUMN asm.read.sequence IS 'The untrimmed bases.';
COMMENT ON COLUMN asm.read.quality IS 'Phred+33, or NULL if the file had none.';

CREATE TABLE asm.tuple (
    dataset_id INTEGER NOT NULL,
    tuple_id INTEGER NOT NULL,
    multiplicity INTEGER NOT NULL,
    tuple TEXT COLLATE "C" NOT NULL,
    complement TEXT COLLATE "C",
    neighbours INTEGER[]
) PARTITION BY LIST (dataset_id);
CREATE INDEX tuple_complement ON asm.tuple USING brin (dataset_id, complement text_bloom_ops (n_distinct_per_range = 4200, false_positive_rate = 0.001)) WITH (pages_per_range = 56);
CREATE INDEX tuple_even ON asm.tuple (tuple_id) WITH (fillfactor = 100, deduplicate_items = off);
CREATE INDEX tuple_odd ON asm.tuple ((tuple_id + 1)) WITH (fillfactor = 100, deduplicate_items = off);
CREATE INDEX tuple_text ON asm.tuple USING brin (dataset_id, tuple text_bloom_ops (n_distinct_per_range = 4200, false_positive_rate = 0.001)) WITH (pages_per_range = 56);
COMMENT ON TABLE asm.tuple IS 'Storage behind the debruijn view: one row for both strands of a tuple.';
COMMENT ON COLUMN asm.tuple.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.tuple.tuple_id IS 'The even id.';
COMMENT ON COLUMN asm.tuple.multiplicity IS 'As in debruijn.';
COMMENT ON COLUMN asm.tuple.tuple IS 'The bases, on the strand first seen.';
COMMENT ON COLUMN asm.tuple.complement IS 'Their reverse complement, or NULL if that is the same.';
COMMENT ON COLUMN asm.tuple.neighbours IS 'Four ids each, padded with -1: predecessors and successors, then the same for the complement. NULL in the usual case, where the tuple lies between tuple_id - 2 and tuple_id + 2 alone.';

CREATE TABLE asm.holding (
    dataset_id INTEGER NOT NULL,
    first_tuple_id INTEGER NOT NULL,
    last_tuple_id INTEGER NOT NULL,
    pieces BYTEA NOT NULL
) PARTITION BY LIST (dataset_id);
CREATE INDEX holding_range ON asm.holding (first_tuple_id, last_tuple_id) WITH (fillfactor = 100, deduplicate_items = off);
COMMENT ON TABLE asm.holding IS 'Storage behind the debruijn view: which fragments hold which tuples, and where.';
COMMENT ON COLUMN asm.holding.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.holding.first_tuple_id IS 'The lowest even id in the pieces, which all lie in one block of 128 ids.';
COMMENT ON COLUMN asm.holding.last_tuple_id IS 'The highest even id in the pieces.';
COMMENT ON COLUMN asm.holding.pieces IS 'Stretches of consecutive tuples in one fragment, packed in 11 bytes each.';

CREATE TABLE asm.run (
    run_id SERIAL NOT NULL,
    dataset_id INTEGER NOT NULL,
    method TEXT NOT NULL,
    options JSONB NOT NULL,
    version TEXT NOT NULL,
    status TEXT NOT NULL,
    started_by TEXT NOT NULL,
    started_at TIMESTAMP WITH TIME ZONE NOT NULL,
    finished_at TIMESTAMP WITH TIME ZONE,
    segment_overlap INTEGER,
    notes TEXT[],
    PRIMARY KEY (run_id),
    FOREIGN KEY(dataset_id) REFERENCES asm.dataset (dataset_id) ON DELETE CASCADE
);
CREATE INDEX run_dataset ON asm.run (dataset_id, run_id);
COMMENT ON TABLE asm.run IS 'One row for each traversal or layout.';
COMMENT ON COLUMN asm.run.run_id IS 'The run.';
COMMENT ON COLUMN asm.run.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.run.method IS 'traversal, or the name of a layout method.';
COMMENT ON COLUMN asm.run.options IS 'The options of the run.';
COMMENT ON COLUMN asm.run.version IS 'The release of asm that ran it.';
COMMENT ON COLUMN asm.run.status IS 'running, finished or failed. Only a finished run has results.';
COMMENT ON COLUMN asm.run.started_by IS 'The role that ran it.';
COMMENT ON COLUMN asm.run.started_at IS 'When it started.';
COMMENT ON COLUMN asm.run.finished_at IS 'When its results were stored.';
COMMENT ON COLUMN asm.run.segment_overlap IS 'Bases that linked segments share.';
COMMENT ON COLUMN asm.run.notes IS 'What the user should know about the result.';

CREATE TABLE asm.contig (
    run_id INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    length INTEGER NOT NULL,
    depth DOUBLE PRECISION NOT NULL,
    circular BOOLEAN NOT NULL,
    left_end TEXT NOT NULL,
    right_end TEXT NOT NULL,
    path INTEGER[],
    sequence TEXT NOT NULL,
    quality TEXT NOT NULL,
    PRIMARY KEY (run_id, contig_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.contig IS 'One row for each contig.';
COMMENT ON COLUMN asm.contig.run_id IS 'The run.';
COMMENT ON COLUMN asm.contig.contig_id IS 'From 1, longest first. Contig n is contig_n in the output files.';
COMMENT ON COLUMN asm.contig.length IS 'Bases.';
COMMENT ON COLUMN asm.contig.depth IS 'Read depth.';
COMMENT ON COLUMN asm.contig.circular IS 'Whether its end meets its start.';
COMMENT ON COLUMN asm.contig.left_end IS 'Why it stops at its start: circular, no_coverage, tie, repeat, uncertain_copies, unconfirmed or radius.';
COMMENT ON COLUMN asm.contig.right_end IS 'Why it stops at its end: circular, no_coverage, tie, repeat, uncertain_copies, unconfirmed or radius.';
COMMENT ON COLUMN asm.contig.path IS 'The segment_id of each segment along it, negative for a reverse complement.';
COMMENT ON COLUMN asm.contig.sequence IS 'The consensus.';
COMMENT ON COLUMN asm.contig.quality IS 'Consensus qualities, Phred+33.';
-- Not compressed, which would slow storing, and make substr read from the start.
ALTER TABLE asm.contig ALTER sequence SET STORAGE EXTERNAL, ALTER quality SET STORAGE EXTERNAL;

CREATE TABLE asm.layer (
    run_id INTEGER NOT NULL,
    dataset_id INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    layer INTEGER NOT NULL,
    fragment_id INTEGER NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    edits INTEGER NOT NULL,
    consumed INTEGER NOT NULL,
    cigar TEXT NOT NULL
) PARTITION BY LIST (run_id);
CREATE INDEX layer_fragment ON asm.layer (fragment_id) WITH (fillfactor = 100, deduplicate_items = off);
CREATE INDEX layer_place ON asm.layer (contig_id, start) WITH (fillfactor = 100, deduplicate_items = off);
COMMENT ON TABLE asm.layer IS 'One row for each placed fragment. A read is placed at most once in a run.';
COMMENT ON COLUMN asm.layer.run_id IS 'The run.';
COMMENT ON COLUMN asm.layer.dataset_id IS 'The run''s dataset, for joins to fragment.';
COMMENT ON COLUMN asm.layer.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.layer.layer IS 'From 0. No two fragments of a layer overlap.';
COMMENT ON COLUMN asm.layer.fragment_id IS 'The fragment, on the contig''s strand.';
COMMENT ON COLUMN asm.layer.start IS 'The contig position of its first aligned base, from 0.';
COMMENT ON COLUMN asm.layer.stop IS 'Exclusive. Past the length of a circle where the fragment runs over the origin.';
COMMENT ON COLUMN asm.layer.edits IS 'Substituted, inserted and deleted bases. An N counts as one.';
COMMENT ON COLUMN asm.layer.consumed IS '1: its place is determined. 2: it fits elsewhere too, or hangs over an end.';
COMMENT ON COLUMN asm.layer.cigar IS 'The alignment of the whole of fragment.sequence, with S for trimmed and clipped bases.';

CREATE TABLE asm.branch (
    run_id INTEGER NOT NULL,
    branch_id INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    forward BOOLEAN NOT NULL,
    sequence TEXT NOT NULL,
    depth DOUBLE PRECISION NOT NULL,
    reads INTEGER NOT NULL,
    mates INTEGER NOT NULL,
    chosen BOOLEAN NOT NULL,
    PRIMARY KEY (run_id, branch_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.branch IS 'One row for each option where the walk had several.';
COMMENT ON COLUMN asm.branch.run_id IS 'The run.';
COMMENT ON COLUMN asm.branch.branch_id IS 'The option, from 1.';
COMMENT ON COLUMN asm.branch.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.branch.position IS 'The boundary between bases at which the options part, from 0.';
COMMENT ON COLUMN asm.branch.forward IS 'Whether the walk ran towards the contig''s end.';
COMMENT ON COLUMN asm.branch.sequence IS 'The option''s first bases, in the direction of the walk.';
COMMENT ON COLUMN asm.branch.depth IS 'Mean multiplicity of the option''s tuples.';
COMMENT ON COLUMN asm.branch.reads IS 'Fragments that agree with the path so far and go this way.';
COMMENT ON COLUMN asm.branch.mates IS 'Fragments that go this way and whose mate agrees with the path so far.';
COMMENT ON COLUMN asm.branch.chosen IS 'Whether the walk went this way. No option is chosen at a tie.';

CREATE TABLE asm.repeat (
    run_id INTEGER NOT NULL,
    repeat_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    contig_id INTEGER NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    unit_length INTEGER NOT NULL,
    copies DOUBLE PRECISION NOT NULL,
    copies_low DOUBLE PRECISION NOT NULL,
    copies_high DOUBLE PRECISION NOT NULL,
    probability DOUBLE PRECISION,
    depth_ratio DOUBLE PRECISION,
    evidence TEXT NOT NULL,
    resolved BOOLEAN NOT NULL,
    unphased INTEGER[] NOT NULL,
    PRIMARY KEY (run_id, repeat_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.repeat IS 'One row for each repeat, resolved or left open.';
COMMENT ON COLUMN asm.repeat.run_id IS 'The run.';
COMMENT ON COLUMN asm.repeat.repeat_id IS 'The call, from 1.';
COMMENT ON COLUMN asm.repeat.name IS 'Made from the unit''s bases, so it is the same in every run.';
COMMENT ON COLUMN asm.repeat.kind IS 'tandem, dispersed, inverted or terminal.';
COMMENT ON COLUMN asm.repeat.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.repeat.start IS 'Where it starts on the contig, from 0.';
COMMENT ON COLUMN asm.repeat.stop IS 'Where it stops, exclusive.';
COMMENT ON COLUMN asm.repeat.unit_length IS 'Bases in one copy.';
COMMENT ON COLUMN asm.repeat.copies IS 'The likeliest count. A part copy makes it fractional.';
COMMENT ON COLUMN asm.repeat.copies_low IS 'The low end of the 95% interval.';
COMMENT ON COLUMN asm.repeat.copies_high IS 'The high end of the 95% interval.';
COMMENT ON COLUMN asm.repeat.probability IS 'That copies is right. NULL with no baseline depth.';
COMMENT ON COLUMN asm.repeat.depth_ratio IS 'Raw depth of one unit over the baseline.';
COMMENT ON COLUMN asm.repeat.evidence IS 'What the count rests on: fragments, mates, differences, depth, user or none.';
COMMENT ON COLUMN asm.repeat.resolved IS 'Whether the contig is written through it.';
COMMENT ON COLUMN asm.repeat.unphased IS '{start, stop} of each range whose differences may belong to another copy.';

CREATE TABLE asm.scaffold (
    run_id INTEGER NOT NULL,
    scaffold_id INTEGER NOT NULL,
    part INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    forward BOOLEAN NOT NULL,
    gap INTEGER,
    pairs INTEGER,
    PRIMARY KEY (run_id, scaffold_id, part),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.scaffold IS 'One row for each contig of a scaffold. Empty with no pairs.';
COMMENT ON COLUMN asm.scaffold.run_id IS 'The run.';
COMMENT ON COLUMN asm.scaffold.scaffold_id IS 'The scaffold, from 1.';
COMMENT ON COLUMN asm.scaffold.part IS 'The contig''s place in the scaffold, from 1.';
COMMENT ON COLUMN asm.scaffold.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.scaffold.forward IS 'False if the scaffold holds the contig''s reverse complement.';
COMMENT ON COLUMN asm.scaffold.gap IS 'Estimated bases up to the next part, below 1 if they may overlap. NULL on the last.';
COMMENT ON COLUMN asm.scaffold.pairs IS 'Pairs across that gap.';

CREATE TABLE asm.library (
    run_id INTEGER NOT NULL,
    library INTEGER NOT NULL,
    orientation TEXT NOT NULL,
    insert_size DOUBLE PRECISION NOT NULL,
    insert_sd DOUBLE PRECISION NOT NULL,
    pairs INTEGER NOT NULL,
    histogram INTEGER[] NOT NULL,
    PRIMARY KEY (run_id, library),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.library IS 'One row for each paired library.';
COMMENT ON COLUMN asm.library.run_id IS 'The run.';
COMMENT ON COLUMN asm.library.library IS 'As in fragment.library.';
COMMENT ON COLUMN asm.library.orientation IS 'FR, RF or FF, or unknown where too few pairs were placed.';
COMMENT ON COLUMN asm.library.insert_size IS 'Typical insert size.';
COMMENT ON COLUMN asm.library.insert_sd IS 'Its standard deviation.';
COMMENT ON COLUMN asm.library.pairs IS 'Pairs placed on one contig in that orientation.';
COMMENT ON COLUMN asm.library.histogram IS '{insert size, pairs} of each bin.';

CREATE TABLE asm.unconfirmed (
    run_id INTEGER NOT NULL,
    stretch_id INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    start INTEGER NOT NULL,
    stop INTEGER NOT NULL,
    PRIMARY KEY (run_id, stretch_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.unconfirmed IS 'One row for each stretch of a contig that no pair spans, though pairs should.';
COMMENT ON COLUMN asm.unconfirmed.run_id IS 'The run.';
COMMENT ON COLUMN asm.unconfirmed.stretch_id IS 'The stretch, from 1.';
COMMENT ON COLUMN asm.unconfirmed.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.unconfirmed.start IS 'Where it starts on the contig, from 0.';
COMMENT ON COLUMN asm.unconfirmed.stop IS 'Where it stops, exclusive.';

CREATE TABLE asm.segment (
    run_id INTEGER NOT NULL,
    segment_id INTEGER NOT NULL,
    depth DOUBLE PRECISION NOT NULL,
    sequence TEXT NOT NULL,
    quality TEXT NOT NULL,
    PRIMARY KEY (run_id, segment_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.segment IS 'One row for each segment of the graph that the contigs are made of.';
COMMENT ON COLUMN asm.segment.run_id IS 'The run.';
COMMENT ON COLUMN asm.segment.segment_id IS 'The segment, from 1.';
COMMENT ON COLUMN asm.segment.depth IS 'Its depth.';
COMMENT ON COLUMN asm.segment.sequence IS 'Its bases.';
COMMENT ON COLUMN asm.segment.quality IS 'Their qualities, Phred+33.';
ALTER TABLE asm.segment ALTER sequence SET STORAGE EXTERNAL, ALTER quality SET STORAGE EXTERNAL;

CREATE TABLE asm.link (
    run_id INTEGER NOT NULL,
    link_id INTEGER NOT NULL,
    from_segment INTEGER NOT NULL,
    to_segment INTEGER NOT NULL,
    PRIMARY KEY (run_id, link_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.link IS 'One row for each link between segments, on one strand only.';
COMMENT ON COLUMN asm.link.run_id IS 'The run.';
COMMENT ON COLUMN asm.link.link_id IS 'The link, from 1.';
COMMENT ON COLUMN asm.link.from_segment IS 'The segment_id that it leaves, negative for a reverse complement.';
COMMENT ON COLUMN asm.link.to_segment IS 'The segment_id that it enters, negative for a reverse complement.';

CREATE TABLE asm.alternate (
    run_id INTEGER NOT NULL,
    alternate_id INTEGER NOT NULL,
    circular BOOLEAN NOT NULL,
    sequence TEXT NOT NULL,
    PRIMARY KEY (run_id, alternate_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.alternate IS 'One row for each complete reconstruction, where several explain the reads equally well.';
COMMENT ON COLUMN asm.alternate.run_id IS 'The run.';
COMMENT ON COLUMN asm.alternate.alternate_id IS 'The reconstruction, from 1.';
COMMENT ON COLUMN asm.alternate.circular IS 'Whether its end meets its start.';
COMMENT ON COLUMN asm.alternate.sequence IS 'Its bases.';

CREATE TABLE asm.overlap (
    run_id INTEGER NOT NULL,
    overlap_id INTEGER NOT NULL,
    fragment_id INTEGER NOT NULL,
    other_fragment_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    indent INTEGER NOT NULL,
    length INTEGER NOT NULL,
    edits INTEGER NOT NULL,
    weight DOUBLE PRECISION NOT NULL,
    culled TEXT,
    used BOOLEAN NOT NULL,
    PRIMARY KEY (run_id, overlap_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.overlap IS 'One row for each aligned pair of fragments in a layout, on one strand only.';
COMMENT ON COLUMN asm.overlap.run_id IS 'The run.';
COMMENT ON COLUMN asm.overlap.overlap_id IS 'The overlap, from 0.';
COMMENT ON COLUMN asm.overlap.fragment_id IS 'The fragment that comes first, or that contains the other.';
COMMENT ON COLUMN asm.overlap.other_fragment_id IS 'The fragment that follows, or that is contained.';
COMMENT ON COLUMN asm.overlap.kind IS 'dovetail or containment.';
COMMENT ON COLUMN asm.overlap.indent IS 'Bases of the first fragment''s clear range before the other begins.';
COMMENT ON COLUMN asm.overlap.length IS 'Aligned bases.';
COMMENT ON COLUMN asm.overlap.edits IS 'Substituted, inserted and deleted bases.';
COMMENT ON COLUMN asm.overlap.weight IS 'The likelihood of the overlap: -log4 of the chance that it is accidental.';
COMMENT ON COLUMN asm.overlap.culled IS 'Why not kept: significance, distribution, differences, repeat, spur, user; or NULL.';
COMMENT ON COLUMN asm.overlap.used IS 'Whether it joins two fragments in the layout.';

CREATE TABLE asm.amount (
    run_id INTEGER NOT NULL,
    first_tuple_id INTEGER NOT NULL,
    best_traversal_amount INTEGER NOT NULL,
    traversed_amount INTEGER NOT NULL,
    PRIMARY KEY (run_id, first_tuple_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.amount IS 'Storage behind the debruijn view: a run''s amounts, for ranges of tuple ids.';
COMMENT ON COLUMN asm.amount.run_id IS 'The run.';
COMMENT ON COLUMN asm.amount.first_tuple_id IS 'The amounts hold from this tuple up to the next row''s.';
COMMENT ON COLUMN asm.amount.best_traversal_amount IS 'As in debruijn.';
COMMENT ON COLUMN asm.amount.traversed_amount IS 'As in debruijn.';

CREATE TABLE asm.consumption (
    run_id INTEGER NOT NULL,
    block INTEGER NOT NULL,
    consumed BYTEA NOT NULL,
    PRIMARY KEY (run_id, block),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.consumption IS 'Storage behind the fragment view: which reads a run placed.';
COMMENT ON COLUMN asm.consumption.run_id IS 'The run.';
COMMENT ON COLUMN asm.consumption.block IS 'fragment_id / 2048. A block with no placed read has no row.';
COMMENT ON COLUMN asm.consumption.consumed IS 'A byte for each read of the block, as in fragment.';
