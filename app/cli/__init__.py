"""The `leasewise` command."""
