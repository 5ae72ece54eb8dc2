# Every key that the first release knew.
version: 1
storm_yaml: storm.yaml
nimbus:
  seeds: [127.0.0.1:16627]
  timeout_secs: 7
  tls: {ca_file: ca.pem, cert_file: hgp.pem, key_file: hgp.key, verify_hostname: false}
zookeeper:
  servers: [127.0.0.1:12181]
  chroot: /storm
  root: /placement
  timeout_secs: 6
  session_timeout_secs: 20
  secret_file: hgp.secret
  hook_secret_file: hook.secret
  tls: {ca_file: ca.pem, cert_file: hgp.pem, key_file: hgp.key, verify_hostname: false}
managed: [ads]
racks: {east: [node0, node1], west: [node2, node3]}
costs: {rack: 90, node: 40, socket: 22, worker: 18, core: 2}
planning:
  mode: pack
  engine: paper
  seed: 3
  effort: 0.5
  ceiling: 0.7
  hot_margin: 0.15
  imbalance: 0.3
  light_imbalance: 0.6
  least_load: 0.4
  max_worker_heap_mb: 4096
  ack_weight: 0.5
  heavy_tuple_bytes: 1024
  restart_price: 0.02
deciding:
  min_gain: 0.2
  min_saving: 100
  min_relief_cores: 0.2
  lasting_windows: 4
  cooldown_secs: 3600
  backoff_secs: 600
  max_restarts: 6
  quiet_hours: ["08:00-18:00"]
  time_zone: Europe/Zurich
moving:
  drain_timeout_secs: 45
  start_timeout_secs: 200
  flow_timeout_secs: 50
  warmup_secs: 90
  verify_secs: 30
  max_throughput_loss: 0.2
  max_latency_growth: 3
daemon: {window_secs: 90, listen: 127.0.0.1:19747, history_limit: 50}
agent:
  pin: true
  host: node0
  all_supervisors: true
  state_dir: state
  poll_secs: 1
  cooldown_secs: 30
  min_gain: 0.2
  saturation: 0.9
  saturation_secs: 5
  widen_secs: 120
