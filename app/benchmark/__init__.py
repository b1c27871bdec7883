"""`leasewise benchmark`: measures the service beside two yardsticks, on servers and databases of its own."""
