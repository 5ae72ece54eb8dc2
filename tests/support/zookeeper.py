from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.local import Daemon, LocalCluster, files
from hgp_storm.local.layout import LOOPBACK, Layout, free_ports
from hgp_storm.local.watchdog import Watchdog


class LoneZooKeeper:
    """A real ZooKeeper without Storm, as a context manager. `conf` adds to its zoo.cfg."""

    def __init__(self, folder, conf=None):
        self.port = next(free_ports())
        self.address = f"{LOOPBACK}:{self.port}"
        self._cluster = LocalCluster(folder)
        self._conf = conf or {}

    def __enter__(self):
        storm = find_storm()
        daemon = Daemon("zookeeper", "zookeeper", LOOPBACK, self.port)
        layout = Layout(self._cluster.folder, find_jdk().home, storm.version, "none", (daemon,))
        files.write_home(layout, storm)
        files.write_zookeeper_conf(layout, daemon, self._conf)
        self._watchdog = Watchdog(layout.folder)
        self.start()
        return self

    def __exit__(self, *error):
        self._cluster.down()
        self._watchdog.dismiss()

    @property
    def pid(self):
        return self._cluster.pid("zookeeper")

    def stop(self):
        self._cluster.stop("zookeeper")

    def start(self):
        """With the data that it had."""
        self._cluster.start("zookeeper")
