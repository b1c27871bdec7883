"""The policies of `hire`. They differ in when idle units go back, and in which supplier sends new ones."""
