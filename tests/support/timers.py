"""A local cluster shortens Storm's timers. As `ClusterSpec.storm_conf`, this restores them."""

import zipfile

import yaml

from hgp_storm.jar import find_storm
from hgp_storm.local.storm_conf import _SHORT_TIMERS

_HOOK_DEFAULTS = {"hgp.hook.report.secs": 5}


def default_timers():
    storm = find_storm()
    with zipfile.ZipFile(storm.home / "lib" / f"storm-client-{storm.version}.jar") as jar:
        defaults = yaml.safe_load(jar.read("defaults.yaml")) | _HOOK_DEFAULTS
    return {key: defaults[key] for key in _SHORT_TIMERS}
