"""Names that Nimbus accepts, and that a supervisor then breaks on."""

import re

# The name becomes part of file names, to which Storm adds a number, a time and a suffix.
_LONGEST = 200


def name_fault(name: str) -> str | None:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        return (
            f"Storm breaks on the name {name!r}: use only the letters A to Z, digits, - and _. "
            "With any other, its supervisors delete the code of the running topology."
        )
    if len(name) > _LONGEST:
        return f"Storm breaks on a name as long as {name[:20]!r}…: use at most {_LONGEST} letters."
    return None
