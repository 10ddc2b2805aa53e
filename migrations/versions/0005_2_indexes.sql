-- Rows are written in the order of their ids or places, so the range of each few pages finds one. That takes a fraction
-- of a millisecond, where a B-tree takes a hundredth and 20 bytes a row. So only a small partition gets B-trees.
-- Names have no order, and get Bloom filters as tuples do: see bloom_index in columns.py.

DROP INDEX asm.read_even, asm.read_odd, asm.read_name, asm.tuple_even, asm.tuple_odd, asm.layer_place;

CREATE FUNCTION asm.index_by_size(parent regclass, child regclass) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    columns text;
    ordered text[] := CASE parent
        WHEN 'asm.packed_read'::regclass THEN ARRAY['fragment_id', '(fragment_id + 1)']
        WHEN 'asm.tuple'::regclass THEN ARRAY['tuple_id', '(tuple_id + 1)']
        WHEN 'asm.layer'::regclass THEN ARRAY['contig_id, start']
        ELSE '{}'::text[] END;
    named boolean := parent = 'asm.packed_read'::regclass;
BEGIN
    IF pg_relation_size(child) < 40 * 1024 * 1024 THEN
        FOREACH columns IN ARRAY ordered || CASE WHEN named THEN ARRAY['name'] END LOOP
            EXECUTE format('CREATE INDEX ON %s (%s) WITH (fillfactor = 100, deduplicate_items = off)', child, columns);
        END LOOP;
    ELSIF ordered <> '{}' THEN
        EXECUTE format('CREATE INDEX ON %s USING brin (%s) WITH (pages_per_range = 32)',
                       child, array_to_string(ordered, ', '));
        IF named THEN
            EXECUTE format('CREATE INDEX ON %s USING brin (dataset_id, name text_bloom_ops (n_distinct_per_range = 4200,
                                false_positive_rate = 0.001)) WITH (pages_per_range = 56)', child);
        END IF;
    END IF;
END $$;
COMMENT ON FUNCTION asm.index_by_size IS 'Internal: gives a partition the indexes whose kind depends on its size.';

CREATE OR REPLACE FUNCTION asm.index_partition(parent regclass, id integer) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET default_statistics_target = 10 SET max_parallel_maintenance_workers = 0 AS $$
DECLARE
    child text := asm.partition_name(parent, id);
    definition text;
BEGIN
    FOR definition IN
        SELECT format('CREATE %s INDEX ON %s %s', CASE WHEN indisunique THEN 'UNIQUE' END, child,
                      substring(pg_get_indexdef(indexrelid) FROM 'USING .*'))
        FROM pg_index WHERE indrelid = parent ORDER BY indexrelid
    LOOP
        EXECUTE definition;
    END LOOP;
    PERFORM asm.index_by_size(parent, child::regclass);
    -- Without statistics the planner would pass over the indexes until autovacuum came by.
    EXECUTE format('ANALYZE %s', child);
END $$;

CREATE OR REPLACE FUNCTION asm.drop_unused_partitions() RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' AS $$
DECLARE
    parents text;
    children text;
BEGIN
    SELECT string_agg(DISTINCT 'ONLY ' || inhparent::regclass, ', '),
           string_agg(asm.partition_name(inhparent, id), ', ')
    INTO parents, children
    FROM (SELECT inhparent, substring(relname FROM '_(\d{1,9})$')::integer AS id
          FROM pg_inherits JOIN pg_class ON oid = inhrelid) p
    WHERE inhparent IN ('asm.packed_read'::regclass, 'asm.tuple'::regclass, 'asm.holding'::regclass)
              AND id NOT IN (SELECT dataset_id FROM asm.dataset)
       OR inhparent = 'asm.layer'::regclass AND id NOT IN (SELECT run_id FROM asm.run);
    IF children IS NOT NULL THEN
        EXECUTE format('LOCK TABLE %s', parents);
        EXECUTE format('DROP TABLE IF EXISTS %s', children);
    END IF;
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END $$;

DO $$
DECLARE
    parent regclass;
    child regclass;
    old_name text;
BEGIN
    FOR parent, child, old_name IN
        SELECT inhparent, inhrelid, relname FROM pg_inherits JOIN pg_class ON oid = inhrelid
        WHERE inhparent IN ('asm.packed_read'::regclass, 'asm.tuple'::regclass, 'asm.layer'::regclass)
    LOOP
        IF parent = 'asm.packed_read'::regclass THEN
            EXECUTE format('ALTER TABLE %s RENAME TO %I', child, 'packed_' || old_name);
        END IF;
        PERFORM asm.index_by_size(parent, child);
        EXECUTE format('ANALYZE %s', child);
    END LOOP;
END $$;
