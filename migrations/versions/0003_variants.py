"""Store each run's variants and its checks against maps, and the signal of each Sanger trace."""

from alembic import op

from assembler.store.migrate import run_scripts

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    run_scripts(op.get_bind(), revision)


def downgrade() -> None:
    op.execute("DROP TABLE asm.variant, asm.trace, asm.map_check, asm.map_record, asm.map_block, asm.difference")
    op.execute("ALTER TABLE asm.run DROP detectable_share")
