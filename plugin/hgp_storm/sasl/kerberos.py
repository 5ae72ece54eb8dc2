"""Kerberos, through the system's GSSAPI library.

With a keytab, that library gets a new ticket whenever a connection finds the old one past half its
life. A ticket cache is read anew for each connection, so others can renew it.
"""

import hashlib
import math
import os
import time
from collections.abc import Callable
from typing import TypeVar

import gssapi
from gssapi.raw.misc import GSSError

from hgp_storm.deadlines import call_within
from hgp_storm.sasl import kerberos_errors
from hgp_storm.sasl.login import LoginError
from hgp_storm.settings import SaslSettings

T = TypeVar("T")

# RFC 4752: no security layer, and so no size of its buffers. That is all that Storm offers.
_AUTHENTICATION_ONLY = b"\x01\x00\x00\x00"
_LARGEST_KEYTAB_BYTES = 2**20
_UNKNOWN_SERVICE = "hgp-clock-check"


class KerberosLogin:
    mechanism = "GSSAPI"

    def __init__(self, settings: SaslSettings, section: str, service: str) -> None:
        self._settings, self._section, self._service = settings, section, service
        if settings.krb5_conf:
            os.environ["KRB5_CONFIG"] = str(settings.krb5_conf)  # the library takes no other way

    def begin(self, host: str, deadline: float) -> "_KerberosExchange":
        return self._with_ticket(lambda own: _KerberosExchange(own, self._service, host), deadline)

    def rejection(self, host: str, deadline: float) -> LoginError:
        try:
            # A cached ticket hides a wrong clock. To ask for a new one lets the KDC tell.
            self._with_ticket(lambda own: _KerberosExchange(own, _UNKNOWN_SERVICE, host), deadline)
        except kerberos_errors.ClockSkewError as error:
            return error
        except LoginError:
            pass
        return kerberos_errors.TicketRejectedError(self._section, f"{self._service}/{host}")

    def user(self, deadline: float) -> str:
        return self._with_ticket(lambda own: str(own.name), deadline)

    def secs_left(self, deadline: float) -> float:
        if self._settings.keytab:
            return math.inf
        return self._with_ticket(lambda own: own.lifetime or 0, deadline)

    def _with_ticket(self, use: Callable[[gssapi.Credentials], T], deadline: float) -> T:
        def call() -> T:
            try:
                return use(self._credentials())
            except GSSError as error:  # only this thread can still learn the details
                raise kerberos_errors.explain(error, self._settings, self._section) from None

        try:
            return call_within(deadline - time.monotonic(), call)
        except TimeoutError:
            raise kerberos_errors.silent_kdc() from None

    def _credentials(self) -> gssapi.Credentials:
        principal = self._settings.principal
        name = gssapi.Name(principal, gssapi.NameType.kerberos_principal) if principal else None
        own = gssapi.Credentials(
            name=name, usage="initiate", mechs=[gssapi.MechType.kerberos], store=self._store()
        )
        own.inquire()  # an expired ticket shows only now
        return own

    def _store(self) -> dict[bytes | str, bytes | str] | None:
        keytab, cache = self._settings.keytab, self._settings.ticket_cache
        if not keytab:
            return {"ccache": b"FILE:" + os.fsencode(cache)} if cache else None
        try:
            with keytab.open("rb") as stream:
                keys = stream.read(_LARGEST_KEYTAB_BYTES)
        except OSError as error:
            remedy = f"{self._section}.keytab must name a file that this user may read."
            raise LoginError(f"{keytab}: {error.strerror}", remedy) from None
        # The tickets stay in this process. A replaced keytab starts with none.
        owner = hashlib.sha256(keys + str(self._settings.principal).encode()).hexdigest()
        return {"client_keytab": b"FILE:" + os.fsencode(keytab), "ccache": f"MEMORY:hgp-{owner}"}


class _KerberosExchange:
    """Only making it may call the KDC."""

    def __init__(self, own: gssapi.Credentials, service: str, host: str) -> None:
        self._context = gssapi.SecurityContext(
            name=gssapi.Name(f"{service}@{host}", gssapi.NameType.hostbased_service),
            creds=own,
            usage="initiate",
            mech=gssapi.MechType.kerberos,
            flags=gssapi.RequirementFlag.mutual_authentication,
        )
        self._ticket = self._context.step()
        self.complete = False

    def answer(self, challenge: bytes) -> bytes:
        try:
            if not self._context.complete:
                return (self._context.step(challenge) if challenge else self._ticket) or b""
            self._context.unwrap(challenge)
            self.complete = True
            return self._context.wrap(_AUTHENTICATION_ONLY, encrypt=False).message
        except GSSError as error:
            raise LoginError(
                f"it did not prove who it is ({kerberos_errors.text_of(error)})",
                "Is that the right server?",
            ) from None
