"""Store edits, the places that rest on them, and what adding reads to a dataset needs."""

from alembic import op

from assembler.store.migrate import run_scripts

revision = "0004"
down_revision = "0003"

ENDS = "circular, no_coverage, tie, repeat, uncertain_copies, unconfirmed, radius, terminus or unlinked."
KINDS = (
    "Its evidence: fragments, mates, differences, spanning, array, amounts, detour, elimination, allele, terminal"
    " or overlap. Or why it has no other end: dead_end or tangle."
)


def upgrade() -> None:
    run_scripts(op.get_bind(), revision)


def downgrade() -> None:
    # The older release would show an edited run as if the reads alone had given it.
    op.execute("DELETE FROM asm.run WHERE parent_id IS NOT NULL")
    op.execute("DROP TABLE asm.recipe, asm.edit, asm.claim")
    op.execute("ALTER TABLE asm.dataset DROP parent_id")
    op.execute("ALTER TABLE asm.run DROP parent_id, DROP edit_ids, DROP addition")
    op.execute("COMMENT ON TABLE asm.run IS 'One row for each traversal or layout.'")
    op.execute(f"COMMENT ON COLUMN asm.bridge.kind IS '{KINDS}'")
    for column, place in ("left_end", "start"), ("right_end", "end"):
        op.execute(f"COMMENT ON COLUMN asm.contig.{column} IS 'Why it stops at its {place}: {ENDS}'")
