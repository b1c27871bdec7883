"""Pure decisions: no database, HTTP, wall clock or global random source. Start at `portfolio`."""
