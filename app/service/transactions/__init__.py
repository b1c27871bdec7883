"""Runs a use case as one transaction: it reads, decides, and then stores all of its writes or none.

`service` runs and retries use cases, `unit_of_work` is what each one is given, and `cache` keeps opened
portfolios between requests.
"""
