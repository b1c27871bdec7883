"""Leasewise: online leasing decisions as a service."""

from app.compat import importer

importer.install()
