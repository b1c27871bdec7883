"""Turns what was typed into the API's requests, and their refusals into faults beside a field."""
