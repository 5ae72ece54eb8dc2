"""Choosing a mechanism. Their libraries are optional, so each is imported on demand."""

from hgp_storm.sasl.login import Login, LoginError
from hgp_storm.settings import SaslSettings


def login_for(settings: SaslSettings, section: str, default_service: str) -> Login:
    """`section` is where `settings` stand in the file, for messages."""
    service = settings.service or default_service
    try:
        # First, since every mechanism needs pure-sasl to reach ZooKeeper.
        from hgp_storm.sasl.digest import DigestLogin

        if settings.mechanism == "digest":
            return DigestLogin(settings, section, service)
        from hgp_storm.sasl.kerberos import KerberosLogin

        return KerberosLogin(settings, section, service)
    except ImportError as error:
        raise LoginError(
            f"{section} asks for {settings.mechanism}, and the library {error.name} is missing",
            f'In hgp\'s clone, run: pip install ".[{settings.mechanism}]"',
        ) from None
