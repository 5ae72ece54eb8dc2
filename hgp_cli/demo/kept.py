"""The daemon that `hgp demo --keep` leaves running."""

import os
import subprocess
import sys

from hgp_core import HgpError
from hgp_storm.link import connect
from hgp_storm.local import LocalCluster
from hgp_storm.local.processes import marks

_START_SECS = 120.0
_POLL_SECS = 0.5


def start_daemon(cluster: LocalCluster) -> str:
    """Returns its address once its page has something to show. It ends with the cluster."""
    log_file = cluster.folder / "logs" / "hgp-daemon.log"
    arguments = ["daemon", "--config", str(cluster.config_file), "--listen", "127.0.0.1:0"]
    with log_file.open("w") as log:
        daemon = subprocess.Popen(
            [sys.executable, "-m", "hgp_cli", *arguments],
            cwd=cluster.folder,
            env={**os.environ, **marks(cluster.folder, "hgp-daemon")},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    with connect(cluster.settings) as link:
        deadline = link.clock.monotonic() + _START_SECS
        while daemon.poll() is None and link.clock.monotonic() < deadline:
            for report in link.store.reports():
                if report.decisions:
                    return report.listen
            link.clock.sleep(_POLL_SECS)
    raise HgpError(f"the daemon did not finish a round; see {log_file}")
