"""Leasewise: online leasing decisions as a service."""
