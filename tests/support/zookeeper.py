from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.local import LocalCluster, LocalDaemon, files, security
from hgp_storm.local.directory import LOOPBACK, ClusterDirectory, free_ports
from hgp_storm.local.watchdog import Watchdog


class LoneZooKeeper:
    """A real ZooKeeper without Storm, as a context manager. `conf` adds to its zoo.cfg."""

    def __init__(self, folder, conf=None, security="none"):
        self._ports = free_ports()
        self._security = security
        self.port = next(self._ports)
        self.address = f"{LOOPBACK}:{self.port}"
        self.cluster = LocalCluster(folder)
        self._conf = conf or {}

    def __enter__(self):
        storm = find_storm()
        daemon = LocalDaemon("zookeeper", "zookeeper", LOOPBACK, self.port)
        kdc = LocalDaemon("kdc", "kdc", LOOPBACK, next(self._ports))
        daemons = (kdc, daemon) if self._security == "kerberos" else (daemon,)
        folder, java = self.cluster.folder, find_jdk().home
        layout = ClusterDirectory(folder, java, storm.version, "none", daemons, self._security)
        files.write_home(layout, storm)
        if self._security != "none":
            security.write_identities(layout)
        files.write_zookeeper_conf(layout, daemon, self._conf)
        self._watchdog = Watchdog(layout.folder)
        for each in daemons:
            self.cluster.start(each.name)
        return self

    def __exit__(self, *error):
        self.cluster.down()
        self._watchdog.dismiss()

    @property
    def pid(self):
        return self.cluster.pid("zookeeper")

    def stop(self):
        self.cluster.stop("zookeeper")

    def start(self):
        """With the data that it had."""
        self.cluster.start("zookeeper")
