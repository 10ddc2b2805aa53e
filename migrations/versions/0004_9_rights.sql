-- As in 0002_2_rights.sql, the new tables take the owner and the grants of `branch`. This file runs last, and `added`
-- lists every table of the revision.
DO $$
DECLARE
    added regclass;
    command text;
BEGIN
    FOREACH added IN ARRAY ARRAY['asm.recipe', 'asm.edit', 'asm.claim']::regclass[] LOOP
        FOR command IN
            SELECT format('ALTER TABLE %s OWNER TO %s', added, model.relowner::regrole)
            FROM pg_class model, pg_class own
            WHERE model.oid = 'asm.branch'::regclass AND own.oid = added AND own.relowner <> model.relowner
        LOOP
            EXECUTE command;
        END LOOP;
        FOR command IN
            SELECT format('GRANT %s ON %s TO %s %s', privilege_type, added,
                          coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'),
                          CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
            FROM pg_class, aclexplode(relacl) WHERE oid = 'asm.branch'::regclass AND grantee <> relowner
        LOOP
            EXECUTE command;
        END LOOP;
    END LOOP;
END $$;
