nimbus.seeds: ["127.0.0.1"]
nimbus.thrift.port: 16628
storm.zookeeper.servers: ["127.0.0.1"]
hgp.zookeeper.root: /elsewhere
