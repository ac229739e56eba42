"""What a scenario may be called."""

import re

from entrepot.problem.wording import quote

LONGEST_NAME = 200
# Terminals obey these characters, or workbooks cannot hold them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def name_fault(name: str) -> str:
    """What is wrong with a scenario's name, by the rules for sites' names; "" if nothing is."""
    if not name.strip() or len(name) > LONGEST_NAME:
        return f"a scenario needs a name of at most {LONGEST_NAME} characters"
    if _UNPRINTABLE.search(name):
        return f"the name {quote(name)} has a control character in it"
    if name != name.strip():
        return f"the name {quote(name)} starts or ends with a space"
    return ""
