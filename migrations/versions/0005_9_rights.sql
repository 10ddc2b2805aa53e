-- The view `read` takes the owner and the grants of the table that had its name, and the new functions that owner.
DO $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT format('ALTER %s OWNER TO %s', added, relowner::regrole)
        FROM pg_class, unnest(ARRAY['VIEW asm.read', 'FUNCTION asm.read_length', 'FUNCTION asm.read_sequence',
                                    'FUNCTION asm.read_quality', 'FUNCTION asm.index_by_size']) added
        WHERE oid = 'asm.packed_read'::regclass AND relowner <> (SELECT relowner FROM pg_class
                                                                 WHERE oid = 'asm.read'::regclass)
        UNION ALL
        SELECT format('GRANT %s ON asm.read TO %s %s', privilege_type,
                      coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'),
                      CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
        FROM pg_class, aclexplode(relacl) WHERE oid = 'asm.packed_read'::regclass AND grantee <> relowner
    LOOP
        EXECUTE command;
    END LOOP;
END $$;
