"""Tables and queries, on SQLite and PostgreSQL. The database is the only truth."""
