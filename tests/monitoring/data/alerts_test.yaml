# For `promtool test rules`. Each alert is silent a minute early, fires on time, and is silent in
# the case that most resembles it.
rule_files: [../../../monitoring/prometheus/alerts.yaml]
evaluation_interval: 1m

tests:
  - name: the only daemon dies
    interval: 1m
    input_series:
      - series: hgp_daemon_info{job="hgp", instance="a", authority="apply"}
        values: 1x9 stale
    alert_rule_test:
      - {alertname: HgpDaemonAbsent, eval_time: 14m}
      - alertname: HgpDaemonAbsent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: No hgp daemon is being scraped.
              description: Topologies run on, but nothing measures them or finishes a broken move.
              runbook_url: docs/runbook.md#hgpdaemonabsent

  - name: nobody leads, which matters neither in a dry run nor for a standby
    interval: 1m
    input_series:
      - {series: 'hgp_daemon_info{job="hgp", instance="a", authority="apply"}', values: 1x20}
      - {series: 'hgp_daemon_info{job="hgp", instance="b", authority="apply"}', values: 1x20}
      - {series: 'hgp_daemon_info{job="dry", instance="c", authority="dry-run"}', values: 1x20}
      - {series: 'hgp_leader{job="hgp", instance="a"}', values: 1x9 0x10}
      - {series: 'hgp_leader{job="hgp", instance="b"}', values: 0x20}
      - {series: 'hgp_leader{job="dry", instance="c"}', values: 0x20}
    alert_rule_test:
      - {alertname: HgpLeaderAbsent, eval_time: 14m}
      - alertname: HgpLeaderAbsent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp}
            exp_annotations:
              summary: No hgp daemon leads.
              description: The daemons of hgp are up, but none may move a topology.
              runbook_url: docs/runbook.md#hgpleaderabsent

  - name: the second of two daemons stops being ready
    interval: 1m
    input_series:
      - {series: 'hgp_ready{job="hgp", instance="a"}', values: 0x30}
      - {series: 'hgp_ready{job="hgp", instance="b"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: HgpRoundsFailing, eval_time: 19m}
      - alertname: HgpRoundsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp}
            exp_annotations:
              summary: hgp completes no rounds.
              description: No daemon of hgp is ready. Its /readyz gives the cause.
              runbook_url: docs/runbook.md#hgproundsfailing

  - name: samples go stale for an active and for a deactivated topology
    interval: 1m
    input_series:
      - {series: 'hgp_samples_stale{job="hgp", topology="ads"}', values: 0x4 1x20}
      - {series: 'hgp_samples_stale{job="hgp", topology="off"}', values: 1x25}
      - {series: 'hgp_topology_info{job="hgp", topology="ads", status="active"}', values: 1x25}
      - {series: 'hgp_topology_info{job="hgp", topology="off", status="inactive"}', values: 1x25}
    alert_rule_test:
      - {alertname: HgpSamplesStale, eval_time: 19m}
      - alertname: HgpSamplesStale
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads}
            exp_annotations:
              summary: A topology has no fresh measurement.
              description: hgp cannot see the traffic of ads, and will not move it.
              runbook_url: docs/runbook.md#hgpsamplesstale

  - name: a move hangs with its topology paused, and two daemons report it
    interval: 1m
    input_series:
      - series: hgp_move_step_age_seconds{job="hgp", instance="a", topology="ads", step="start"}
        values: 0+60x20
      - series: hgp_move_step_age_seconds{job="hgp", instance="b", topology="ads", step="start"}
        values: 0+60x20
      - series: hgp_move_pause_age_seconds{job="hgp", instance="a", topology="ads"}
        values: 0+60x20
    alert_rule_test:
      - {alertname: HgpTopologyLeftPaused, eval_time: 6m}
      - alertname: HgpTopologyLeftPaused
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: hgp, topology: ads}
            exp_annotations:
              summary: A move has left a topology paused.
              description: ads has been paused for 7m 0s.
              runbook_url: docs/runbook.md#hgptopologyleftpaused
      - {alertname: HgpMoveStuck, eval_time: 11m}
      - alertname: HgpMoveStuck
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads, step: start}
            exp_annotations:
              summary: A move does not end.
              description: The move of ads is stuck at step start.
              runbook_url: docs/runbook.md#hgpmovestuck

  - name: daemons that differ in their labels, and on the step, raise one alert
    interval: 1m
    input_series:
      - series: hgp_move_step_age_seconds{job="hgp", pod="a", topology="ads", step="start"}
        values: 700+60x5
      - series: hgp_move_step_age_seconds{job="hgp", pod="b", topology="ads", step="drain"}
        values: 800+60x5
    alert_rule_test:
      - alertname: HgpMoveStuck
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads, step: drain}
            exp_annotations:
              summary: A move does not end.
              description: The move of ads is stuck at step drain.
              runbook_url: docs/runbook.md#hgpmovestuck

  - name: a verification may wait for a long catch-up
    interval: 1m
    input_series:
      - series: hgp_move_step_age_seconds{job="hgp", instance="a", topology="ads", step="verify"}
        values: 0+60x30
    alert_rule_test:
      - {alertname: HgpMoveStuck, eval_time: 21m}
      - alertname: HgpMoveStuck
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads, step: verify}
            exp_annotations:
              summary: A move does not end.
              description: The move of ads is stuck at step verify.
              runbook_url: docs/runbook.md#hgpmovestuck

  - name: a rollback is told for an hour
    interval: 1m
    input_series:
      - series: hgp_last_rollback_timestamp_seconds{job="hgp", topology="ads"}
        values: _x10 600x70
    alert_rule_test:
      - {alertname: HgpMoveRolledBack, eval_time: 9m}
      - alertname: HgpMoveRolledBack
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads}
            exp_annotations:
              summary: A move was rolled back.
              description: ads was sent back to an earlier layout in the last hour.
              runbook_url: docs/runbook.md#hgpmoverolledback
      - {alertname: HgpMoveRolledBack, eval_time: 70m}

  - name: two moves fail, and one of them is then undone
    interval: 1m
    input_series:
      - series: hgp_last_failed_move_timestamp_seconds{job="hgp", topology="ads"}
        values: 0x130
      - series: hgp_last_failed_move_timestamp_seconds{job="hgp", topology="undone"}
        values: 0x5 stale
    alert_rule_test:
      - {alertname: HgpMoveFailed, eval_time: 9m}
      - alertname: HgpMoveFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: hgp, topology: ads}
            exp_annotations:
              summary: A move did harm and was not undone.
              description: ads stalled or got worse after a move, and was left so.
              runbook_url: docs/runbook.md#hgpmovefailed
      - {alertname: HgpMoveFailed, eval_time: 120m}

  - name: one overload lasts and one passes
    interval: 1m
    input_series:
      - {series: 'hgp_overload_cores{job="hgp", topology="ads"}', values: 1.5x40}
      - {series: 'hgp_overload_cores{job="hgp", topology="burst"}', values: 3x20 0 3x20}
    alert_rule_test:
      - {alertname: HgpOverloadLasting, eval_time: 29m}
      - alertname: HgpOverloadLasting
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads}
            exp_annotations:
              summary: A topology runs on overloaded nodes.
              description: The nodes of ads lack 1.5 cores.
              runbook_url: docs/runbook.md#hgpoverloadlasting

  - name: headroom is low through a move, low for a moment, and ample
    interval: 1m
    input_series:
      - {series: 'hgp_headroom_ratio{job="hgp", topology="ads"}', values: 1.1x5 stale _x5 1.1x10 3x10}
      - {series: 'hgp_headroom_ratio{job="hgp", topology="burst"}', values: 1x10 2x30}
      - {series: 'hgp_headroom_ratio{job="hgp", topology="fine"}', values: 1.3x40}
    alert_rule_test:
      - {alertname: HgpHeadroomLow, eval_time: 14m}
      - alertname: HgpHeadroomLow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: hgp, topology: ads}
            exp_annotations:
              summary: A topology is close to saturation.
              description: ads saturates at 1.10 times its traffic.
              runbook_url: docs/runbook.md#hgpheadroomlow
      - {alertname: HgpHeadroomLow, eval_time: 24m}

  - name: a large and a small gain stay unused
    interval: 1m
    input_series:
      - {series: 'hgp_planned_gain_ratio{job="hgp", topology="ads"}', values: 0.55x130}
      - {series: 'hgp_planned_gain_ratio{job="hgp", topology="fine"}', values: 0.1x130}
    alert_rule_test:
      - {alertname: HgpLargeGainUnused, eval_time: 119m}
      - alertname: HgpLargeGainUnused
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: info, job: hgp, topology: ads}
            exp_annotations:
              summary: A much cheaper layout is not being used.
              description: A move would cut the cost of ads by 55%.
              runbook_url: docs/runbook.md#hgplargegainunused
