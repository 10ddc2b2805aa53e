ALTER TABLE asm.run ADD detectable_share DOUBLE PRECISION;
COMMENT ON COLUMN asm.run.detectable_share IS 'The smallest share of a second allele that would show at a typical base: 1 if none would. NULL if the run did not look for variants.';

CREATE TABLE asm.variant (
    run_id INTEGER NOT NULL,
    variant_id INTEGER NOT NULL,
    contig_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    ref TEXT NOT NULL,
    alt TEXT NOT NULL,
    share DOUBLE PRECISION NOT NULL,
    depth INTEGER NOT NULL,
    ref_forward INTEGER NOT NULL,
    ref_reverse INTEGER NOT NULL,
    alt_forward INTEGER NOT NULL,
    alt_reverse INTEGER NOT NULL,
    quality DOUBLE PRECISION NOT NULL,
    filters TEXT[] NOT NULL,
    evidence TEXT NOT NULL,
    PRIMARY KEY (run_id, variant_id),
    FOREIGN KEY(run_id) REFERENCES asm.run (run_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.variant IS 'One row for each second allele, believed or filtered.';
COMMENT ON COLUMN asm.variant.run_id IS 'The run.';
COMMENT ON COLUMN asm.variant.variant_id IS 'From 1, in the order of variants.vcf.';
COMMENT ON COLUMN asm.variant.contig_id IS 'The contig.';
COMMENT ON COLUMN asm.variant.position IS 'Where ref starts on the contig, from 0.';
COMMENT ON COLUMN asm.variant.ref IS 'The contig''s bases. For an indel they include the base before it, as in VCF.';
COMMENT ON COLUMN asm.variant.alt IS 'The second allele.';
COMMENT ON COLUMN asm.variant.share IS 'Of alt, among the reads or in the traces'' signal.';
COMMENT ON COLUMN asm.variant.depth IS 'Reads that can be read here. Overlapping mates count once.';
COMMENT ON COLUMN asm.variant.ref_forward IS 'Those with ref, on the contig''s strand.';
COMMENT ON COLUMN asm.variant.ref_reverse IS 'Those with ref, on the other strand.';
COMMENT ON COLUMN asm.variant.alt_forward IS 'Those with alt, on the contig''s strand.';
COMMENT ON COLUMN asm.variant.alt_reverse IS 'Those with alt, on the other strand.';
COMMENT ON COLUMN asm.variant.quality IS 'The chance that errors alone give so many, as a Phred score.';
COMMENT ON COLUMN asm.variant.filters IS 'Why not believed: strand, read_end, homopolymer, motif, weak, repeat; or none.';
COMMENT ON COLUMN asm.variant.evidence IS 'reads, or peaks of Sanger traces. A double peak counts for both alleles.';

CREATE TABLE asm.trace (
    dataset_id INTEGER NOT NULL,
    fragment_id INTEGER NOT NULL,
    calls TEXT NOT NULL,
    peaks INTEGER[] NOT NULL,
    a INTEGER[] NOT NULL,
    c INTEGER[] NOT NULL,
    g INTEGER[] NOT NULL,
    t INTEGER[] NOT NULL,
    PRIMARY KEY (dataset_id, fragment_id),
    FOREIGN KEY(dataset_id) REFERENCES asm.dataset (dataset_id) ON DELETE CASCADE
);
COMMENT ON TABLE asm.trace IS 'One row for each Sanger read that came with its chromatogram.';
COMMENT ON COLUMN asm.trace.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.trace.fragment_id IS 'The read, by its even id.';
COMMENT ON COLUMN asm.trace.calls IS 'The file''s base calls. The read differs where its double peaks were resolved.';
COMMENT ON COLUMN asm.trace.peaks IS 'For each base of the untrimmed read, the sample at which it lies, from 0.';
COMMENT ON COLUMN asm.trace.a IS 'The signal of A at each sample.';
COMMENT ON COLUMN asm.trace.c IS 'The signal of C at each sample.';
COMMENT ON COLUMN asm.trace.g IS 'The signal of G at each sample.';
COMMENT ON COLUMN asm.trace.t IS 'The signal of T at each sample.';
