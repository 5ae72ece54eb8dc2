"""What every SASL mechanism offers."""

from typing import Protocol

from hgp_core import HgpError


class LoginError(HgpError):
    """hgp has no valid credentials, or a server does not accept them."""

    def __init__(self, finding: str, remedy: str) -> None:
        super().__init__(f"{finding}. {remedy}")
        self.finding, self.remedy = finding, remedy


class Exchange(Protocol):
    """The client's side of one handshake."""

    complete: bool
    """The server has proved who it is, too."""

    def answer(self, challenge: bytes) -> bytes:
        """The first challenge is empty."""


class Login(Protocol):
    """One identity, for one service. Threads may share it. Deadlines are on the monotonic clock."""

    mechanism: str

    def begin(self, host: str, deadline: float) -> Exchange: ...

    def rejection(self, host: str, deadline: float) -> LoginError:
        """The likely cause of a refused handshake. The servers tell it only to their logs."""

    def user(self, deadline: float) -> str: ...

    def secs_left(self, deadline: float) -> float:
        """Until the credentials expire. Infinite if hgp can renew them."""
