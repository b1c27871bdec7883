"""Converts workbooks and calendars to CSV text, in a child process with limits on memory and time.

A small file in these formats can expand to gigabytes, which must not take the server down. `parent` starts
the process and `child` is its entry point.
"""
