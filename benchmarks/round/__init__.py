"""One round of the daemon on a very large cluster, from reading ZooKeeper to the decisions."""
