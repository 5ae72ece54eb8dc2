"""One error for each outside system, and one for a move that must not be made."""

from hgp_core import HgpError


class NimbusError(HgpError):
    """Nimbus could not be reached in time, or refused a call."""


class ZooKeeperError(HgpError):
    """ZooKeeper could not be reached in time, or refused a call."""


class FencedError(ZooKeeperError):
    """ZooKeeper rejected a write, because another process has taken over since."""


class MoveRefusedError(HgpError):
    """A move was not started, and nothing was changed."""
