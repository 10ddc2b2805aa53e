-- The two tables of Li (2008), as views. A query pays only for the columns that it names.
-- Each arm of a union is a bare table, since only then can a join use the indexes through it.

CREATE FUNCTION asm.reverse_complement(bases text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN reverse(translate(bases, 'ACGTRYKMBVDH', 'TGCAYRMKVBHD'));
COMMENT ON FUNCTION asm.reverse_complement IS 'The other strand of upper-case IUPAC text.';

CREATE VIEW asm.fragment AS
SELECT f.dataset_id, f.fragment_id, f.name, f.sequence, f.quality, f.clear_start, f.clear_stop,
       CASE WHEN f.mate_id >= 0 THEN f.mate_id + f.fragment_id % 2 END AS mate_id,
       nullif(f.library, -1) AS library,
       coalesce((SELECT get_byte(c.consumed, f.fragment_id / 2 % 1024) FROM asm.consumption c
                 WHERE c.block = f.fragment_id / 2048
                   AND c.run_id = (SELECT r.run_id FROM asm.run r
                                   WHERE r.dataset_id = f.dataset_id AND r.status = 'finished'
                                   ORDER BY r.run_id DESC LIMIT 1)), 0) AS consumed
FROM (SELECT dataset_id, fragment_id, name, sequence, quality, clear_start, clear_stop, mate_id, library
      FROM asm.read
      UNION ALL
      SELECT dataset_id, fragment_id + 1, name, asm.reverse_complement(sequence), reverse(quality),
             octet_length(sequence) - clear_stop, octet_length(sequence) - clear_start, mate_id, library
      FROM asm.read) f;
COMMENT ON VIEW asm.fragment IS 'One row for each read and strand.';
COMMENT ON COLUMN asm.fragment.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.fragment.fragment_id IS 'From 0 in reading order. Even ids are the reads, and id # 1 is the reverse complement.';
COMMENT ON COLUMN asm.fragment.name IS 'The read''s name in its file, the same on both strands.';
COMMENT ON COLUMN asm.fragment.sequence IS 'The untrimmed bases, on this strand.';
COMMENT ON COLUMN asm.fragment.quality IS 'Phred+33 beside sequence, or NULL if the file had none.';
COMMENT ON COLUMN asm.fragment.clear_start IS 'Where the bases that trimming kept start in sequence, from 0.';
COMMENT ON COLUMN asm.fragment.clear_stop IS 'Where they stop, exclusive.';
COMMENT ON COLUMN asm.fragment.mate_id IS 'The other read of the pair, odd if this id is odd. NULL for a single read.';
COMMENT ON COLUMN asm.fragment.library IS 'The pair''s library, from 0. NULL for a single read.';
COMMENT ON COLUMN asm.fragment.consumed IS 'In the latest finished run, on either strand. 0: not placed. 1: its place is determined. 2: it fits elsewhere too, or hangs over an end.';

-- assembler/store/pieces.py describes the bytes of a piece.
CREATE FUNCTION asm.fragments_holding(dataset integer, tuple integer, palindrome boolean) RETURNS integer[]
LANGUAGE sql STABLE PARALLEL SAFE SET jit = off
RETURN ARRAY(
    SELECT DISTINCT (get_byte(h.pieces, i + 3) | (get_byte(h.pieces, i + 4) << 8) | (get_byte(h.pieces, i + 5) << 16)
                     | (get_byte(h.pieces, i + 6) << 24))
                    # generate_series(tuple % 2, CASE WHEN palindrome THEN 1 ELSE tuple % 2 END)
    FROM (SELECT pieces, generate_series(0, length(pieces) - 1, 11) FROM asm.holding
          WHERE dataset_id = dataset AND first_tuple_id BETWEEN tuple / 128 * 128 AND tuple
            AND last_tuple_id >= tuple / 2 * 2) h (pieces, i)
    WHERE tuple / 2 % 64 BETWEEN get_byte(h.pieces, i) AND get_byte(h.pieces, i + 1)
    ORDER BY 1);
COMMENT ON FUNCTION asm.fragments_holding IS 'Internal: computes debruijn.fragment_ids.';

-- `dataset_id > 0` is always true. It lets the planner take the indexes on text: see bloom_index in columns.py.
CREATE VIEW asm.debruijn AS
SELECT t.dataset_id, t.tuple_id, t.tuple, t.multiplicity,
       asm.fragments_holding(t.dataset_id, t.tuple_id, t.palindrome) AS fragment_ids,
       coalesce(array_remove(t.neighbours[1:4], -1), ARRAY[t.tuple_id - t.step]) AS predecessor_ids,
       coalesce(array_remove(t.neighbours[5:8], -1), ARRAY[t.tuple_id + t.step]) AS successor_ids,
       (SELECT a.best_traversal_amount FROM asm.amount a
        WHERE a.first_tuple_id <= t.tuple_id
          AND a.run_id = (SELECT r.run_id FROM asm.run r WHERE r.dataset_id = t.dataset_id AND r.status = 'finished'
                          ORDER BY r.run_id DESC LIMIT 1)
        ORDER BY a.first_tuple_id DESC LIMIT 1) AS best_traversal_amount,
       coalesce((SELECT a.traversed_amount FROM asm.amount a
                 WHERE a.first_tuple_id <= t.tuple_id
                   AND a.run_id = (SELECT r.run_id FROM asm.run r
                                   WHERE r.dataset_id = t.dataset_id AND r.status = 'finished'
                                   ORDER BY r.run_id DESC LIMIT 1)
                 ORDER BY a.first_tuple_id DESC LIMIT 1), 0) AS traversed_amount
FROM (SELECT dataset_id, tuple_id, tuple, multiplicity, neighbours, 2 AS step, complement IS NULL AS palindrome
      FROM asm.tuple
      UNION ALL
      SELECT dataset_id, tuple_id + 1, complement, multiplicity, neighbours[9:16], -2, false
      FROM asm.tuple) t
WHERE t.dataset_id > 0 AND t.tuple IS NOT NULL;
COMMENT ON VIEW asm.debruijn IS 'One row for each stored tuple and strand.';
COMMENT ON COLUMN asm.debruijn.dataset_id IS 'The dataset.';
COMMENT ON COLUMN asm.debruijn.tuple_id IS 'From 0 in the order first seen. id # 1 is the reverse complement. A tuple that is its own has only the even id.';
COMMENT ON COLUMN asm.debruijn.tuple IS 'The bases, in upper case.';
COMMENT ON COLUMN asm.debruijn.multiplicity IS 'Occurrences in the clear ranges of the reads, on either strand.';
COMMENT ON COLUMN asm.debruijn.fragment_ids IS 'The fragments that hold the tuple as written, ascending, each once.';
COMMENT ON COLUMN asm.debruijn.predecessor_ids IS 'The stored tuples that come just before it in some fragment, ascending.';
COMMENT ON COLUMN asm.debruijn.successor_ids IS 'The stored tuples that come just after it in some fragment, ascending.';
COMMENT ON COLUMN asm.debruijn.best_traversal_amount IS 'How often the path should cross it, both strands together, by the latest finished run. NULL before any.';
COMMENT ON COLUMN asm.debruijn.traversed_amount IS 'How often the contigs of the latest finished run cross it, both strands together.';
