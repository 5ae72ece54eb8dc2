"""DIGEST-MD5, with a user and a password."""

import math

from puresasl import SASLError, SASLProtocolException
from puresasl.client import SASLClient

from hgp_core import InputError
from hgp_storm.sasl.login import LoginError
from hgp_storm.settings import SaslSettings, read_secret


class DigestLogin:
    mechanism = "DIGEST-MD5"

    def __init__(self, settings: SaslSettings, section: str, service: str) -> None:
        self._file, self._section, self._service = settings.secret_file, section, service

    def begin(self, host: str, deadline: float) -> "_DigestExchange":
        user, password = self._credentials()
        client = SASLClient(host, self._service, self.mechanism, username=user, password=password)
        return _DigestExchange(client)

    def rejection(self, host: str, deadline: float) -> LoginError:
        return LoginError(
            f"it does not accept the user {self.user(deadline)!r} with that password",
            f"{self._file} must match a user_NAME entry in the server's JAAS file.",
        )

    def user(self, deadline: float) -> str:
        return self._credentials()[0]

    def secs_left(self, deadline: float) -> float:
        return math.inf

    def _credentials(self) -> tuple[str, str]:
        """Read for each connection, so that a new password needs no restart."""
        remedy = f"Set {self._section}.secret_file to a file with one line, user:password."
        if self._file is None:
            raise LoginError("hgp has no password", remedy)
        try:
            user, _, password = read_secret(self._file).partition(":")
        except OSError as error:
            raise LoginError(f"{self._file}: {error.strerror}", remedy) from None
        except InputError as error:
            raise LoginError(str(error), remedy) from None
        return user, password


class _DigestExchange:
    def __init__(self, client: SASLClient) -> None:
        self._client = client
        self.complete = False

    def answer(self, challenge: bytes) -> bytes:
        try:
            response = self._client.process(challenge or None)
        except (SASLError, SASLProtocolException) as error:
            raise LoginError(
                f"the handshake failed ({error})", "Is that the right server?"
            ) from None
        self.complete = self._client.complete
        return response or b""
