"""What went wrong with Kerberos, and how to mend it."""

from enum import IntEnum
from typing import TYPE_CHECKING

from hgp_storm.sasl.login import LoginError
from hgp_storm.settings import SaslSettings

if TYPE_CHECKING:
    from gssapi.raw.misc import GSSError

_FIRST_CODE = 0x96C73A00
# These two are GSSAPI's own.
_CREDENTIALS_EXPIRED = 11 << 16
_CACHE_OF_ANOTHER = 0x025EA100


class _Code(IntEnum):
    """Places in MIT Kerberos's table of errors. Those below 128 are the protocol's own."""

    CLIENT_UNKNOWN = 6
    SERVICE_UNKNOWN = 7
    CLIENT_REVOKED = 18
    PREAUTHENTICATION_FAILED = 24
    BAD_INTEGRITY = 31
    TICKET_EXPIRED = 32
    TICKET_NOT_YET_VALID = 33
    CLOCK_SKEW = 37
    REPLY_CLOCK_SKEW = 148
    REALM_UNKNOWN = 154
    KDC_UNREACHABLE = 156
    NO_DEFAULT_REALM = 224


class ClockSkewError(LoginError):
    def __init__(self) -> None:
        super().__init__(
            "clock skew: this machine's clock is too far from the KDC's",
            "Set the clock, and keep it right with NTP. Kerberos usually allows 5 minutes.",
        )


class TicketRejectedError(LoginError):
    def __init__(self, section: str, service: str) -> None:
        super().__init__(
            f"it rejects hgp's ticket for {service}",
            f"Either it runs as another principal, whose first part belongs in {section}.service, "
            "or its keytab is outdated, or its clock is wrong.",
        )


def silent_kdc() -> LoginError:
    return LoginError("the KDC does not answer", "Check the realm's `kdc` in krb5.conf.")


def explain(error: "GSSError", settings: SaslSettings, section: str) -> LoginError:
    said, code = text_of(error), error.min_code - _FIRST_CODE
    match code:
        case _Code.CLOCK_SKEW | _Code.REPLY_CLOCK_SKEW | _Code.TICKET_NOT_YET_VALID:
            return ClockSkewError()
        case _Code.KDC_UNREACHABLE:
            return silent_kdc()
        case _Code.REALM_UNKNOWN | _Code.NO_DEFAULT_REALM:
            remedy = f"Add it to krb5.conf, or name another file in {section}.krb5_conf."
            return LoginError(f"the realm is not known ({said})", remedy)
        case _Code.SERVICE_UNKNOWN:
            return LoginError(
                f"wrong principal for the server ({said})",
                f"{section}.service must be the first part of its principal, and its host name in "
                "the settings the second.",
            )
        case _Code.PREAUTHENTICATION_FAILED | _Code.BAD_INTEGRITY if settings.keytab:
            remedy = "Export it again: the principal's keys have changed since."
            return LoginError(f"the KDC does not accept the keys in {settings.keytab}", remedy)
        case _Code.CLIENT_UNKNOWN | _Code.CLIENT_REVOKED:
            return LoginError(f"wrong principal ({said})", "Ask the realm's administrator.")
    if error.min_code == _CACHE_OF_ANOTHER:
        remedy = f"`klist` shows whose ticket it is. Run `kinit`, or mend {section}.principal."
        return LoginError(f"wrong principal: the ticket is not {settings.principal}'s", remedy)
    if settings.keytab:
        whose = f"the keys of {settings.principal}" if settings.principal else "any keys"
        return LoginError(
            f"wrong principal or keytab ({said})",
            f"`klist -k` must show {whose} in {settings.keytab}.",
        )
    expired = code == _Code.TICKET_EXPIRED or error.maj_code == _CREDENTIALS_EXPIRED
    return LoginError(
        "the Kerberos ticket has expired" if expired else f"there is no Kerberos ticket ({said})",
        f"Run `kinit`, or set {section}.keytab so that hgp gets its own.",
    )


def text_of(error: "GSSError") -> str:
    is_major = not error.min_code
    return "; ".join(error.get_all_statuses(error.min_code or error.maj_code, is_major))
