-- New reads are stored packed. The table takes a new name, and a view under the old one spells them out.
-- assembler/store/packed.py describes the bytes.

ALTER TABLE asm.read RENAME TO packed_read;
ALTER TABLE asm.packed_read ADD bases BYTEA NOT NULL DEFAULT '', ADD scores BYTEA NOT NULL DEFAULT '';
ALTER TABLE asm.packed_read ALTER bases DROP DEFAULT, ALTER scores DROP DEFAULT;
COMMENT ON TABLE asm.packed_read IS 'Storage behind the read and fragment views: one strand of each read.';
COMMENT ON COLUMN asm.packed_read.sequence IS 'The untrimmed bases, or empty if they are packed.';
COMMENT ON COLUMN asm.packed_read.quality IS 'Phred+33, or empty if that is packed, or NULL if the file had none.';
COMMENT ON COLUMN asm.packed_read.bases IS 'The bases at two bits each, if they are all A, C, G or T. Otherwise empty.';
COMMENT ON COLUMN asm.packed_read.scores IS 'The qualities at six bits each, if they are all under 64. Otherwise empty.';

CREATE FUNCTION asm.read_length(sequence text, bases bytea) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN bases = '' THEN octet_length(sequence) ELSE 4 * (octet_length(bases) - 1) - get_byte(bases, 0) END;
COMMENT ON FUNCTION asm.read_length IS 'Internal: the bases of a row of packed_read.';

CREATE FUNCTION asm.read_sequence(sequence text, bases bytea) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN bases = '' THEN sequence ELSE left(
    translate(encode(substr(bases, 2), 'hex'), '0123456789abcdef', 'AAAACCCCGGGGTTTT')
        || translate(encode(substr(bases, 2), 'hex'), '0123456789abcdef', 'ACGTACGTACGTACGT'),
    asm.read_length(sequence, bases)) END;
COMMENT ON FUNCTION asm.read_sequence IS 'Internal: computes read.sequence.';

-- translate searches its lists from the start, so they begin with the commonest qualities. It drops the line ends.
CREATE FUNCTION asm.read_quality(quality text, scores bytea, length integer) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN scores = '' THEN quality ELSE left(
    translate(encode(scores, 'base64'), 'lmnokjihgfedcbaZYXWVUTSRQPONMLKJIHGFEDCBApqrstuvwxyz0123456789+/' || chr(10),
              'FGHIEDCBA@?>=<;:9876543210/.-,+*)(''&%$#"!JKLMNOPQRSTUVWXYZ[' || chr(92) || ']^_`'),
    length) END;
COMMENT ON FUNCTION asm.read_quality IS 'Internal: computes read.quality.';

-- `dataset_id > 0` is always true. It lets the planner take the index on names, as it does in debruijn.
CREATE VIEW asm.read AS
SELECT dataset_id, fragment_id, mate_id, library, shared, clear_start, clear_stop, name,
       asm.read_sequence(sequence, bases) AS sequence,
       asm.read_quality(quality, scores, asm.read_length(sequence, bases)) AS quality
FROM asm.packed_read WHERE dataset_id > 0;
COMMENT ON VIEW asm.read IS 'One strand of each read.';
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

CREATE OR REPLACE VIEW asm.fragment AS
SELECT f.dataset_id, f.fragment_id, f.name, f.sequence, f.quality, f.clear_start, f.clear_stop,
       CASE WHEN f.mate_id >= 0 THEN f.mate_id + f.fragment_id % 2 END AS mate_id,
       nullif(f.library, -1) AS library,
       coalesce((SELECT get_byte(c.consumed, f.fragment_id / 2 % 1024) FROM asm.consumption c
                 WHERE c.block = f.fragment_id / 2048
                   AND c.run_id = (SELECT r.run_id FROM asm.run r
                                   WHERE r.dataset_id = f.dataset_id AND r.status = 'finished'
                                   ORDER BY r.run_id DESC LIMIT 1)), 0) AS consumed
FROM (SELECT dataset_id, fragment_id, name, asm.read_sequence(sequence, bases) AS sequence,
             asm.read_quality(quality, scores, asm.read_length(sequence, bases)) AS quality,
             clear_start, clear_stop, mate_id, library
      FROM asm.packed_read
      UNION ALL
      SELECT dataset_id, fragment_id + 1, name, asm.reverse_complement(asm.read_sequence(sequence, bases)),
             reverse(asm.read_quality(quality, scores, asm.read_length(sequence, bases))),
             asm.read_length(sequence, bases) - clear_stop, asm.read_length(sequence, bases) - clear_start,
             mate_id, library
      FROM asm.packed_read) f
WHERE f.dataset_id > 0;
