"""The policies of `hire` with sites. Beside what goes back, each chooses between a move and a new hire."""
