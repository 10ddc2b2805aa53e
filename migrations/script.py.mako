"""${message}

Write the change in ${up_revision}_*.sql beside this file, and add the revision to assembler.store.migrate.REVISIONS.
"""

from alembic import op

from assembler.store.migrate import run_scripts

revision = ${repr(up_revision)}
down_revision = ${repr(down_revision)}


def upgrade() -> None:
    run_scripts(op.get_bind(), revision)
