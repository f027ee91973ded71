# For `promtool test rules`. Each case has a series that must alert, beside near misses that must not.
rule_files: [../../deploy/prometheus/alerts.yml]

tests:
  - name: unreachable
    interval: 1m
    input_series:
      - { series: 'up{job="tcrtp", instance="dead"}', values: 1 0x5 }
      - { series: 'up{job="tcrtp", instance="restarted"}', values: 1 1 1 0 1 }
      - { series: 'up{job="other", instance="dead"}', values: 0x5 }
    alert_rule_test:
      - eval_time: 3m
        alertname: TcrtpUnreachable
        exp_alerts:
          - exp_labels: { severity: critical, job: tcrtp, instance: dead }
            exp_annotations: { summary: The concentrator at dead does not answer. }

  - name: down, but not drained or standing by
    interval: 1m
    input_series:
      - { series: 'tcrtp_tunnel_up{instance="a", tunnel="hub"}', values: 0x5 }
      - { series: 'tcrtp_tunnel_drained{instance="a", tunnel="hub"}', values: 0x5 }
      - { series: 'tcrtp_tunnel_up{instance="b", tunnel="hub"}', values: 1x5 }
      - { series: 'tcrtp_tunnel_up{instance="c", tunnel="hub"}', values: 0x5 }
      - { series: 'tcrtp_tunnel_drained{instance="c", tunnel="hub"}', values: 1x5 }
      - { series: 'tcrtp_tunnel_up{instance="active", pair="sound", tunnel="hub"}', values: 1x5 }
      - { series: 'tcrtp_tunnel_up{instance="standby", pair="sound", tunnel="hub"}', values: 0x5 }
      - { series: 'tcrtp_tunnel_up{instance="survivor", pair="broken", tunnel="hub"}', values: 0x5 }
    alert_rule_test:
      - eval_time: 3m
        alertname: TcrtpTunnelDown
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, tunnel: hub }
            exp_annotations: { summary: Tunnel hub is down. `tcrtp status` says why. }
          - exp_labels: { severity: critical, instance: survivor, pair: broken, tunnel: hub }
            exp_annotations: { summary: Tunnel hub is down. `tcrtp status` says why. }

  - name: a host in the way, but not for a moment
    interval: 1m
    input_series:
      - { series: 'tcrtp_host_blocked_tunnels{instance="a", cause="forwarding"}', values: 0 2x5 }
      - { series: 'tcrtp_host_blocked_tunnels{instance="a", cause="device"}', values: 0x6 }
      - { series: 'tcrtp_host_blocked_tunnels{instance="b", cause="routing"}', values: 0 0 0 1 0 }
    alert_rule_test:
      - eval_time: 3m
        alertname: TcrtpHostBlocksCalls
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, cause: forwarding }
            exp_annotations: { summary: a keeps calls from crossing (forwarding). `tcrtp status` says why. }

  - name: repairs that recur, but not many at once
    interval: 1m
    input_series:
      - { series: 'tcrtp_host_repairs_total{instance="a", object="rule"}', values: 0+1x20 }
      - { series: 'tcrtp_host_repairs_total{instance="a", object="route"}', values: 0x12 1000x7 }
    alert_rule_test:
      - eval_time: 16m
        alertname: TcrtpHostRepairsRecur
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, object: rule }
            exp_annotations: { summary: Something at a keeps changing a rule of ours. The log says which. }

  - name: flapping
    interval: 1m
    input_series:
      - { series: 'tcrtp_tunnel_downs_total{tunnel="flaps"}', values: 0x5 1x2 2x2 3x9 }
      - { series: 'tcrtp_tunnel_downs_total{tunnel="twice"}', values: 40x5 41x2 42x12 }
    alert_rule_test:
      - eval_time: 16m
        alertname: TcrtpTunnelFlapping
        exp_alerts:
          - exp_labels: { severity: warning, tunnel: flaps }
            exp_annotations: { summary: Tunnel flaps keeps going down. }

  - name: WAN loss
    interval: 30s
    input_series:
      - { series: 'tcrtp_tunnel_wan_loss_ratio{tunnel="t", direction="sent"}', values: 0.03x20 }
      - { series: 'tcrtp_tunnel_wan_loss_ratio{tunnel="t", direction="received"}', values: 0.005x20 }
      - { series: 'tcrtp_tunnel_wan_loss_ratio{tunnel="burst", direction="sent"}', values: 0x17 0.5 0x2 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TcrtpWanLoss
        exp_alerts:
          - exp_labels: { severity: warning, tunnel: t, direction: sent }
            exp_annotations: { summary: The WAN loses 3% of the frames sent on t. }

  - name: loss that stays, but not loss that is mended or brief
    interval: 30s
    input_series:
      - { series: 'tcrtp_tunnel_loss_after_repair_ratio{tunnel="t", direction="sent"}', values: 0.02x20 }
      - { series: 'tcrtp_tunnel_loss_before_repair_ratio{tunnel="t", direction="received"}', values: 0.1x20 }
      - { series: 'tcrtp_tunnel_loss_after_repair_ratio{tunnel="t", direction="received"}', values: 0.005x20 }
      - { series: 'tcrtp_tunnel_loss_after_repair_ratio{tunnel="burst", direction="sent"}', values: 0x17 0.5 0x2 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TcrtpLossNotRepaired
        exp_alerts:
          - exp_labels: { severity: critical, tunnel: t, direction: sent }
            exp_annotations: { summary: "After repair, 2% of the frames sent on t stay lost." }

  - name: a path down, but not for a moment or with its whole tunnel
    interval: 1m
    input_series:
      - { series: 'tcrtp_tunnel_up{instance="a", tunnel="t"}', values: 1x5 }
      - { series: 'tcrtp_tunnel_path_up{instance="a", tunnel="t", path="1", peer="192.0.2.2"}', values: 1 1 1 1 0 0 }
      - { series: 'tcrtp_tunnel_path_up{instance="a", tunnel="t", path="2", peer="198.51.100.2"}', values: 1 0x4 }
      - { series: 'tcrtp_tunnel_up{instance="standby", tunnel="t"}', values: 0x5 }
      - { series: 'tcrtp_tunnel_path_up{instance="standby", tunnel="t", path="1", peer="192.0.2.2"}', values: 0x5 }
    alert_rule_test:
      - eval_time: 5m
        alertname: TcrtpPathDown
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, tunnel: t, path: "2", peer: 198.51.100.2 }
            exp_annotations: { summary: "Path 2 of t, to 198.51.100.2, is not healthy. `tcrtp status` says why." }

  - name: calls that overfill a link most of the time, but not once
    interval: 15s
    input_series:
      - { series: 'tcrtp_tunnel_calls_exceed_rate{tunnel="crowded"}', values: 1x12 0 1x3 0 1x3 }
      - { series: 'tcrtp_tunnel_calls_exceed_rate{tunnel="burst"}', values: 0x10 1x5 0x4 }
    alert_rule_test:
      - eval_time: 5m
        alertname: TcrtpCallsExceedLink
        exp_alerts:
          - exp_labels: { severity: critical, tunnel: crowded }
            exp_annotations:
              summary: "The calls on crowded need more than its link carries, so all of them lose audio. Set maxKbps."

  - name: drops, beside 2,000 packets a second
    interval: 30s
    input_series:
      - { series: 'tcrtp_tunnel_plain_packets_total{tunnel="t", direction="sent"}', values: 0+30000x20 }
      - { series: 'tcrtp_tunnel_plain_packets_total{tunnel="t", direction="received"}', values: 0+30000x20 }
      - { series: 'tcrtp_tunnel_drops_total{tunnel="t", reason="no_context"}', values: 0+150x20 }
      - { series: 'tcrtp_tunnel_drops_total{tunnel="t", reason="late_packet"}', values: 0+45x20 }
      - { series: 'tcrtp_tunnel_drops_total{tunnel="t", reason="duplicate_frame"}', values: 0+3000x20 }
      - { series: 'tcrtp_tunnel_drops_total{tunnel="t", reason="queue_full"}', values: 0+3000x20 }
      - { series: 'tcrtp_host_drops_total{instance="a", reason="overload"}', values: 0+600x20 }
      - { series: 'tcrtp_host_drops_total{instance="a", reason="unknown_peer"}', values: 0+3x20 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TcrtpTunnelDrops
        exp_alerts:
          - exp_labels: { severity: warning, tunnel: t, reason: no_context }
            exp_annotations: { summary: Tunnel t drops 5 packets a second as no_context. }
      - eval_time: 10m
        alertname: TcrtpHostDrops
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, reason: overload }
            exp_annotations: { summary: a drops 20 packets a second as overload. }

  - name: savings gone, but not for want of calls
    interval: 1m
    input_series:
      - { series: 'tcrtp_tunnel_plain_bytes_total{tunnel="poor", direction="sent"}', values: 0+1000x30 }
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="poor", direction="sent"}', values: 0+980x30 }
      - { series: 'tcrtp_tunnel_calls{tunnel="poor", direction="sent"}', values: 50x30 }
      - { series: 'tcrtp_tunnel_plain_bytes_total{tunnel="g711", direction="sent"}', values: 0+1000x30 }
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="g711", direction="sent"}', values: 0+840x30 }
      - { series: 'tcrtp_tunnel_calls{tunnel="g711", direction="sent"}', values: 50x30 }
      - { series: 'tcrtp_tunnel_plain_bytes_total{tunnel="night", direction="sent"}', values: 0+1000x30 }
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="night", direction="sent"}', values: 0+1100x30 }
      - { series: 'tcrtp_tunnel_calls{tunnel="night", direction="sent"}', values: 1x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: TcrtpSavingsGone
        exp_alerts:
          - exp_labels: { severity: warning, tunnel: poor, direction: sent }
            exp_annotations: { summary: Tunnel poor saves only 2%. Its flows say why. }

  - name: near capacity
    interval: 30s
    input_series:
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="full", direction="sent"}', values: 0+27000x20 }
      - { series: 'tcrtp_tunnel_limit_bytes_per_second{tunnel="full"}', values: 1000x20 }
      - { series: 'tcrtp_tunnel_calls_refused_total{tunnel="full"}', values: 0x17 1x2 }
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="half", direction="sent"}', values: 0+15000x20 }
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="half", direction="received"}', values: 0+90000x20 }
      - { series: 'tcrtp_tunnel_limit_bytes_per_second{tunnel="half"}', values: 1000x20 }
      - { series: 'tcrtp_tunnel_calls_refused_total{tunnel="half"}', values: 7x20 }
      - { series: 'tcrtp_tunnel_trunk_bytes_total{tunnel="no-limit", direction="sent"}', values: 0+90000x20 }
      - { series: 'tcrtp_packet_loop_busy_seconds_total{instance="busy"}', values: 0+24x20 }
      - { series: 'tcrtp_packet_loop_busy_seconds_total{instance="calm"}', values: 0+18x20 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TcrtpTunnelNearCapacity
        exp_alerts:
          - exp_labels: { severity: warning, tunnel: full }
            exp_annotations: { summary: Tunnel full is at 90% of its maxKbps. }
      - eval_time: 10m
        alertname: TcrtpCallsRefused
        exp_alerts:
          - exp_labels: { severity: warning, tunnel: full }
            exp_annotations: { summary: "Tunnel full is at its maxKbps, and turns calls away." }
      - eval_time: 10m
        alertname: TcrtpMachineNearCapacity
        exp_alerts:
          - exp_labels: { severity: warning, instance: busy }
            exp_annotations: { summary: The packet loop at busy is busy 80% of the time. }

  - name: a bad file or store
    interval: 1m
    input_series:
      - { series: 'tcrtp_config_last_reload_successful{instance="a"}', values: 1 0x9 }
      - { series: 'tcrtp_config_last_reload_successful{instance="mended"}', values: 1 0 0 1x7 }
      - { series: 'tcrtp_store_healthy{instance="a"}', values: 1x10 }
      - { series: 'tcrtp_store_healthy{instance="b"}', values: 0x10 }
      - { series: 'tcrtp_records_healthy{instance="a"}', values: 0x10 }
      - { series: 'tcrtp_records_healthy{instance="b"}', values: 1x10 }
      - { series: 'tcrtp_records_damaged{instance="b"}', values: 0x10 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TcrtpRecordsLost
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations: { summary: "a is losing records, or has set damaged ones aside. Calls are not affected." }
      - eval_time: 10m
        alertname: TcrtpReloadRefused
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations: { summary: "a refused its configuration file, and would not start with it." }
      - eval_time: 10m
        alertname: TcrtpStoreUnhealthy
        exp_alerts:
          - exp_labels: { severity: warning, instance: b }
            exp_annotations: { summary: b cannot use its store of tunnels made through the API. }
