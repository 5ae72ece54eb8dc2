"""The users of a secured local cluster, and their tickets."""

import json
import os
import subprocess
from pathlib import Path

import yaml

from benchmarks.java import compile_jar
from hgp_storm.local import kdc, security
from hgp_storm.submit import submit_java
from tests.support.daemons import program


def login_of(cluster, user=security.ADMIN, **changes):
    """A section `sasl` of the settings."""
    given = {key: value and str(value) for key, value in changes.items()}
    return security.sasl_settings(cluster.directory, user) | given


def from_cache(cluster, cache, **changes):
    return login_of(cluster, keytab=None, ticket_cache=cache, **changes)


def kinit(cluster, user, cache, *options):
    keytab = cluster.folder / _keytab(cluster, user)
    command = ["kinit", "-k", "-t", keytab, "-c", f"FILE:{cache}", *options, user]
    subprocess.run(command, env=os.environ | kdc.environment(cluster.directory), check=True)
    return cache


def short_lived_user(cluster, name, seconds):
    """Its login. No ticket of this principal lasts longer."""
    keytab = _keytab(cluster, name)
    commands = [f'addprinc -randkey -maxlife "{seconds} sec" {name}', f"ktadd -k {keytab} {name}"]
    kdc.administer(cluster.directory, commands)
    return login_of(cluster, keytab=cluster.folder / keytab)


def _keytab(cluster, principal):
    folder = cluster.directory.secrets_folder.relative_to(cluster.folder)
    return folder / f"{principal.replace('/', '-')}.keytab"


def tickets_issued(cluster, principal):
    log = cluster.directory.log_file(cluster.daemon("kdc")).read_text()
    granted = f" {principal}@{kdc.REALM} for krbtgt/"
    return sum("ISSUE:" in line and granted in line for line in log.splitlines())


def doctor(config, *, clock_offset=None):
    """The checks that are not ok, by subject."""
    wrapper = ["faketime", "-f", clock_offset] if clock_offset else []
    done = subprocess.run(
        [*wrapper, *program(), "doctor", "--json", "--config", config],
        env=os.environ | {"DONT_FAKE_MONOTONIC": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.stdout, done.stderr
    checks = json.loads(done.stdout)["checks"]
    return {c["subject"]: f"{c['finding']} → {c['remedy']}" for c in checks if c["result"] != "ok"}


def owner_of_a_java_topology(nimbus, folder):
    """The topology is left to end with its cluster."""
    jar = compile_jar(sorted((Path(__file__).parents[1] / "storm/submit").glob("*.java")), folder)
    arguments, conf = [folder.name, "a note"], {"topology.workers": 1}
    (topology_id,) = submit_java(nimbus, jar, "Stateful", arguments, conf=conf)
    return nimbus.conf(topology_id)["topology.submitter.user"]


def settings_file(path, **sections):
    path.write_text(yaml.safe_dump(sections))
    return path
