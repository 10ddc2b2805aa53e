"""Store reads packed, and index large partitions by ranges of pages."""

from pathlib import Path

from alembic import op

from assembler.store.migrate import run_scripts, run_sql

revision = "0005"
down_revision = "0004"

UNPACK = """
UPDATE asm.packed_read SET sequence = asm.read_sequence(sequence, bases),
                           quality = asm.read_quality(quality, scores, asm.read_length(sequence, bases))
WHERE bases <> '' OR scores <> '';
DROP VIEW asm.read;
ALTER TABLE asm.packed_read RENAME TO read;
COMMENT ON TABLE asm.read IS 'Storage behind the fragment view: one strand of each read.';
COMMENT ON COLUMN asm.read.sequence IS 'The untrimmed bases.';
COMMENT ON COLUMN asm.read.quality IS 'Phred+33, or NULL if the file had none.';
DO $$
DECLARE
    command text;
BEGIN
    FOR command IN
        SELECT format('DROP INDEX %s', indexrelid::regclass)
        FROM pg_inherits JOIN pg_index ON indrelid = inhrelid JOIN pg_class ON oid = indexrelid
        WHERE inhparent IN ('asm.read'::regclass, 'asm.tuple'::regclass, 'asm.layer'::regclass) AND NOT relispartition
        UNION ALL
        SELECT format('ALTER TABLE %s RENAME TO %I', oid::regclass, substr(relname, length('packed_') + 1))
        FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = 'asm.read'::regclass
    LOOP
        EXECUTE command;
    END LOOP;
END $$;
"""
FORGET = """
ALTER TABLE asm.read DROP bases, DROP scores;
DROP FUNCTION asm.read_sequence, asm.read_quality, asm.read_length, asm.index_by_size;
"""
INDEXES = "read_even ", "read_odd ", "read_name ", "tuple_even ", "tuple_odd ", "layer_place "


def upgrade() -> None:
    run_scripts(op.get_bind(), revision)


def downgrade() -> None:
    """The views, functions and indexes come back from the files of the first revision."""
    tables, *others = (path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("0001_*.sql")))
    indexes = [line for line in tables.splitlines() if line.removeprefix("CREATE INDEX ").startswith(INDEXES)]
    replaced = (text.replace("\nCREATE ", "\nCREATE OR REPLACE ") for text in others)
    run_sql(op.get_bind(), "\n".join([UNPACK, *replaced, FORGET, *indexes]))
