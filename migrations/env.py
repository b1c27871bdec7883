"""Alembic's entry point. `app.store.migrate` calls it inside a transaction that holds the migration lock."""

from alembic import context

from app.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
context.run_migrations()
