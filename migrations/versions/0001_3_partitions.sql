-- Only a table's owner may attach and drop its partitions. These functions act as the owner, for any role that
-- may insert into the table or delete from it, so that several roles can share one schema through plain grants.

CREATE FUNCTION asm.partition_name(parent regclass, id integer) RETURNS text
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    caller text := coalesce(nullif(current_setting('role'), 'none'), session_user);
    stem text := (SELECT relname FROM pg_class
                  WHERE oid = parent AND relkind = 'p' AND relnamespace = 'asm'::regnamespace);
BEGIN
    IF stem IS NULL OR NOT has_table_privilege(caller, parent, 'INSERT') THEN
        RAISE insufficient_privilege USING MESSAGE = format('permission denied for table %s', parent);
    END IF;
    RETURN format('asm.%I', stem || '_' || id);
END $$;
COMMENT ON FUNCTION asm.partition_name IS 'Internal: names a partition, for a role that may fill it.';

-- It reads the catalog and does not use LIKE, which would hold a lock on the parent until the load ends.
CREATE FUNCTION asm.create_partition(parent regclass, id integer) RETURNS text
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    child text := asm.partition_name(parent, id);
    columns text;
    comments text;
BEGIN
    SELECT string_agg(concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
                                'COLLATE ' || nullif(attcollation, 0)::regcollation,
                                CASE WHEN attnotnull THEN 'NOT NULL' END,
                                -- This spares ATTACH PARTITION a scan.
                                CASE WHEN attnum = 1 THEN format('CHECK (%I = %s)', attname, id) END),
                      ', ' ORDER BY attnum),
           string_agg(format('COMMENT ON COLUMN %s.%I IS %L', child, attname, col_description(parent, attnum)), ';')
    INTO columns, comments
    FROM pg_attribute WHERE attrelid = parent AND attnum > 0 AND NOT attisdropped;
    EXECUTE format('CREATE TABLE %s (%s)', child, columns);
    EXECUTE format('COMMENT ON TABLE %s IS %L', child, format('A partition of %s.', parent));
    EXECUTE comments;
    -- No other session sees the table until it is committed, and attach_partition takes this back before then.
    EXECUTE format('GRANT INSERT ON %s TO PUBLIC', child);
    RETURN child;
END $$;
COMMENT ON FUNCTION asm.create_partition IS 'Internal: makes an empty table for one dataset or run.';

-- It uses one process, since the command keeps the other cores busy meanwhile.
CREATE FUNCTION asm.index_partition(parent regclass, id integer) RETURNS void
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
    -- Without statistics the planner would pass over the indexes until autovacuum came by.
    EXECUTE format('ANALYZE %s', child);
END $$;
COMMENT ON FUNCTION asm.index_partition IS 'Internal: gives a filled table the indexes of its parent.';

CREATE FUNCTION asm.attach_partition(parent regclass, id integer) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    child text := asm.partition_name(parent, id);
BEGIN
    EXECUTE format('REVOKE INSERT ON %s FROM PUBLIC', child);
    EXECUTE format('ALTER TABLE %s ATTACH PARTITION %s FOR VALUES IN (%s)', parent, child, id);
END $$;
COMMENT ON FUNCTION asm.attach_partition IS 'Internal: makes an indexed table part of its parent.';

-- Dropping a partition locks its parent against every query, and so does waiting for that lock. So this gives
-- up quickly, well before the server would look for a deadlock, and then returns false.
CREATE FUNCTION asm.drop_unused_partitions() RETURNS boolean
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
    WHERE inhparent IN ('asm.read'::regclass, 'asm.tuple'::regclass, 'asm.holding'::regclass)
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
COMMENT ON FUNCTION asm.drop_unused_partitions IS 'Internal: drops the partitions whose dataset or run is gone.';
