# Alerts for hgp. Each has an entry in docs/runbook.md.
# The daemons of one cluster share a job and report the same facts, so a rule keeps only `job`
# and hgp's own labels, whatever others the daemons' targets have.
groups:
  - name: hgp
    rules:
      - alert: HgpDaemonAbsent
        # With several clusters, repeat this rule with a `job` matcher for each.
        expr: absent(hgp_daemon_info)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: No hgp daemon is being scraped.
          description: Topologies run on, but nothing measures them or finishes a broken move.
          runbook_url: docs/runbook.md#hgpdaemonabsent

      - alert: HgpLeaderAbsent
        # A dry run never leads.
        expr: max by (job) (hgp_leader) == 0 and on (job) hgp_daemon_info{authority!="dry-run"}
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: No hgp daemon leads.
          description: The daemons of {{ $labels.job }} are up, but none may move a topology.
          runbook_url: docs/runbook.md#hgpleaderabsent

      - alert: HgpRoundsFailing
        expr: max by (job) (hgp_ready) == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: hgp completes no rounds.
          description: No daemon of {{ $labels.job }} is ready. Its /readyz gives the cause.
          runbook_url: docs/runbook.md#hgproundsfailing

      - alert: HgpSamplesStale
        # A topology that its owner has deactivated has nothing to measure.
        expr: |
          min by (job, topology) (hgp_samples_stale) == 1
          and on (job, topology) hgp_topology_info{status="active"}
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A topology has no fresh measurement.
          description: hgp cannot see the traffic of {{ $labels.topology }}, and will not move it.
          runbook_url: docs/runbook.md#hgpsamplesstale

      - alert: HgpMoveStuck
        # With the default settings, every step ends or times out within 10 minutes. Only a
        # verification may take longer, since it waits for the spouts to catch up.
        # Daemons can disagree on the step, and `topk` keeps that to one alert.
        expr: |
          topk by (job, topology) (1,
            max by (job, topology, step) (hgp_move_step_age_seconds{step!="verify"}) > 600
            or max by (job, topology, step) (hgp_move_step_age_seconds) > 1200
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A move does not end.
          description: The move of {{ $labels.topology }} is stuck at step {{ $labels.step }}.
          runbook_url: docs/runbook.md#hgpmovestuck

      - alert: HgpTopologyLeftPaused
        expr: max by (job, topology) (hgp_move_pause_age_seconds) > 300
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A move has left a topology paused.
          description: "{{ $labels.topology }} has been paused for {{ $value | humanizeDuration }}."
          runbook_url: docs/runbook.md#hgptopologyleftpaused

      - alert: HgpMoveRolledBack
        # The time stamp survives a restart of the daemon, which the counter does not.
        expr: time() - max by (job, topology) (hgp_last_rollback_timestamp_seconds) < 3600
        labels:
          severity: warning
        annotations:
          summary: A move was rolled back.
          description: "{{ $labels.topology }} was sent back to an earlier layout in the last hour."
          runbook_url: docs/runbook.md#hgpmoverolledback

      - alert: HgpMoveFailed
        # The series goes when the move is undone; `for` leaves time for hgp's own rollback.
        expr: time() - max by (job, topology) (hgp_last_failed_move_timestamp_seconds) < 7200
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: A move did harm and was not undone.
          description: "{{ $labels.topology }} stalled or got worse after a move, and was left so."
          runbook_url: docs/runbook.md#hgpmovefailed

      - alert: HgpOverloadLasting
        expr: max by (job, topology) (hgp_overload_cores) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A topology runs on overloaded nodes.
          description: The nodes of {{ $labels.topology }} lack {{ $value | printf "%.1f" }} cores.
          runbook_url: docs/runbook.md#hgpoverloadlasting

      - alert: HgpHeadroomLow
        # A move or a silent worker leaves a gap of some minutes, which must not restart `for`.
        expr: min by (job, topology) (last_over_time(hgp_headroom_ratio[10m])) < 1.25
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A topology is close to saturation.
          description: '{{ $labels.topology }} saturates at {{ $value | printf "%.2f" }} times its traffic.'
          runbook_url: docs/runbook.md#hgpheadroomlow

      - alert: HgpLargeGainUnused
        expr: max by (job, topology) (hgp_planned_gain_ratio) > 0.3
        for: 2h
        labels:
          severity: info
        annotations:
          summary: A much cheaper layout is not being used.
          description: A move would cut the cost of {{ $labels.topology }} by {{ $value | humanizePercentage }}.
          runbook_url: docs/runbook.md#hgplargegainunused
