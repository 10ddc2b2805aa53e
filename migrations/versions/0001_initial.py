"""Create the tables, the views, and the functions that manage partitions."""

from alembic import op

from assembler.store.migrate import run_scripts

revision = "0001"
down_revision = None


def upgrade() -> None:
    run_scripts(op.get_bind(), revision)


def downgrade() -> None:
    op.execute("DROP VIEW asm.fragment, asm.debruijn")
    op.execute(
        "DROP FUNCTION asm.reverse_complement, asm.fragments_holding, asm.partition_name, asm.create_partition,"
        " asm.index_partition, asm.attach_partition, asm.drop_unused_partitions"
    )
    tables = "consumption amount overlap alternate link segment unconfirmed library scaffold repeat branch layer contig"
    for table in [*tables.split(), "run", "holding", "tuple", "read", "dataset"]:
        op.execute(f"DROP TABLE asm.{table}")
