"""Which of Storm's settings grants the right that Nimbus has denied."""

import re

_DENIAL = re.compile(r"(\w+)(?: on topology .*)? is not authorized")
_TO_READ = {"getTopology", "getTopologyConf", "getTopologyInfo"}
_TO_CONTROL = {"activate", "deactivate", "rebalance", "killTopology"}


def missing_right(denial: str) -> str:
    """By the rules of SimpleACLAuthorizer, since no denial tells its cause."""
    if not (found := _DENIAL.fullmatch(denial or "")):
        return f"not authorised ({denial})"
    operation = found[1]
    if operation in _TO_READ:
        lists = "the topology's topology.readonly.users or topology.users"
    elif operation in _TO_CONTROL:
        lists = "the topology's topology.users"
    else:
        lists = "nimbus.users"
    return f"hgp's user lacks the right {operation}. List it in {lists}, or in nimbus.admins"
