"""The transports and the entries of the JAAS file by which Storm's JVMs log in."""

from collections.abc import Mapping
from pathlib import Path

FILE_KEY = "java.security.auth.login.config"
TRANSPORTS = {
    "kerberos": "org.apache.storm.security.auth.kerberos.KerberosSaslTransportPlugin",
    "digest": "hgp.submit.DigestTransport",
}


def kerberos_entry(section: str, options: Mapping[str, object]) -> str:
    module = "com.sun.security.auth.module.Krb5LoginModule"
    return _entry(section, module, {"doNotPrompt": "true", **options})


def keytab_options(principal: str, keytab: Path) -> dict[str, object]:
    return {"useKeyTab": "true", "storeKey": "true", "principal": principal, "keyTab": keytab}


def digest_entry(section: str, options: Mapping[str, object]) -> str:
    module = "org.apache.storm.shade.org.apache.zookeeper.server.auth.DigestLoginModule"
    return _entry(section, module, options)


def _entry(section: str, module: str, options: Mapping[str, object]) -> str:
    lines = "".join(f'\n    {key}="{_escape(str(value))}"' for key, value in options.items())
    return f"{section} {{\n    {module} required{lines};\n}};\n"


def _escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')
