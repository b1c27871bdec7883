"""Every released name that has moved or was renamed, with what stands for it today.

- `MODULES` maps a released module path to the present one.
- `NAMES` maps, for a present module, a released name to its present name in that module, or to
  `module:name` if it is now elsewhere.
- `MEMBERS` does the same for the methods and attributes of a present module's classes.

`tests/compat` checks the table against the names that each release had.
"""

from app.compat.table import engine, files, service

MODULES = {**engine.MODULES, **files.MODULES, **service.MODULES}
NAMES = {**engine.NAMES, **files.NAMES, **service.NAMES}
MEMBERS = {**engine.MEMBERS, **files.MEMBERS, **service.MEMBERS}
