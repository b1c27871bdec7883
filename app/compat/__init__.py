"""Keeps programs working that import a module, class or function under the name that a release gave it.

`table` lists every such name with what took its place, and `importer` applies the table. Code that only
those programs use is in `retired`. No live module imports any of this.
"""
