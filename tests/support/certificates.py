import datetime
import ipaddress
from dataclasses import dataclass
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12

STORE_PASSWORD = "test-store"

_ENCRYPTION = serialization.BestAvailableEncryption(STORE_PASSWORD.encode())


@dataclass(frozen=True)
class Identity:
    cert_file: Path
    key_file: Path
    key_store: Path


class Authority:
    """A throw-away certificate authority: PEM files for Python, PKCS #12 stores for Java."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.ca_file = folder / "ca.pem"
        self.trust_store = folder / "trust.p12"
        self._key = ec.generate_private_key(ec.SECP256R1())
        signs_certificates = x509.KeyUsage(*[False] * 5, True, *[False] * 3)
        self._certificate = self._sign(
            "test authority", self._key, x509.BasicConstraints(True, None), signs_certificates
        )
        self.ca_file.write_bytes(self._certificate.public_bytes(Encoding.PEM))
        trusted = [pkcs12.PKCS12Certificate(self._certificate, b"authority")]
        self.trust_store.write_bytes(pkcs12.serialize_java_truststore(trusted, _ENCRYPTION))

    def issue(self, name, addresses=("127.0.0.1",)):
        key = ec.generate_private_key(ec.SECP256R1())
        hosts = [x509.IPAddress(ipaddress.ip_address(address)) for address in addresses]
        certificate = self._sign(name, key, x509.SubjectAlternativeName(hosts))
        identity = Identity(
            *(self.ca_file.with_name(name + end) for end in (".pem", ".key", ".p12"))
        )
        identity.cert_file.write_bytes(certificate.public_bytes(Encoding.PEM))
        identity.key_file.write_bytes(
            key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())
        )
        identity.key_store.write_bytes(
            pkcs12.serialize_key_and_certificates(
                name.encode(), key, certificate, [self._certificate], _ENCRYPTION
            )
        )
        return identity

    def _sign(self, name, key, *extensions):
        now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
        builder = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string("CN=test authority"),
            subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now - day,
            not_valid_after=now + day,
        )
        key_names = (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
        )
        for extension in (*extensions, *key_names):
            is_critical = isinstance(extension, x509.BasicConstraints)
            builder = builder.add_extension(extension, is_critical)
        return builder.sign(self._key, hashes.SHA256())
