"""The use cases of the service, one module for each subject. They know nothing of HTTP and write no SQL.

Most are functions of a `Work`, the unit of work on one portfolio, and are run by `Service.run`. Both are in
`transactions`. The other folders hold access control, backtests, the report, and what runs unattended.
"""
