"""When idle units go back, and which supplier sends new ones."""
