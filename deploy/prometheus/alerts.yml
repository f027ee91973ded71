groups:
  - name: tcrtp
    rules:
      - alert: TcrtpUnreachable
        expr: up{job="tcrtp"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The concentrator at {{ $labels.instance }} does not answer."

      # A standby's tunnels are always down. Give both machines of a pair the same `pair` label.
      - alert: TcrtpTunnelDown
        expr: |
          tcrtp_tunnel_up == 0
            unless tcrtp_tunnel_drained == 1
            unless on (pair, tunnel) tcrtp_tunnel_up{pair!=""} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Tunnel {{ $labels.tunnel }} is down. `tcrtp status` says why."

      # It fires on a standby too, which could not take the calls over.
      - alert: TcrtpHostBlocksCalls
        expr: tcrtp_host_blocked_tunnels > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} keeps calls from crossing ({{ $labels.cause }}). `tcrtp status` says why."

      # One mishap makes many repairs at once. This asks for some in each of three periods.
      - alert: TcrtpHostRepairsRecur
        expr: |
          increase(tcrtp_host_repairs_total[5m]) > 0
            and increase(tcrtp_host_repairs_total[5m] offset 5m) > 0
            and increase(tcrtp_host_repairs_total[5m] offset 10m) > 0
        labels: { severity: warning }
        annotations:
          summary: "Something at {{ $labels.instance }} keeps changing a {{ $labels.object }} of ours. The log says which."

      - alert: TcrtpTunnelFlapping
        expr: increase(tcrtp_tunnel_downs_total[15m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "Tunnel {{ $labels.tunnel }} keeps going down."

      - alert: TcrtpWanLoss
        expr: avg_over_time(tcrtp_tunnel_wan_loss_ratio[2m]) > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The WAN loses {{ $value | humanizePercentage }} of the frames {{ $labels.direction }} on {{ $labels.tunnel }}."

      - alert: TcrtpLossNotRepaired
        expr: avg_over_time(tcrtp_tunnel_loss_after_repair_ratio[2m]) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "After repair, {{ $value | humanizePercentage }} of the frames {{ $labels.direction }} on {{ $labels.tunnel }} stay lost."

      # A tunnel that is down has its own alert, and a standby's paths are never up.
      - alert: TcrtpPathDown
        expr: tcrtp_tunnel_path_up == 0 and ignoring (path, peer) tcrtp_tunnel_up == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Path {{ $labels.path }} of {{ $labels.tunnel }}, to {{ $labels.peer }}, is not healthy. `tcrtp status` says why."

      # The average bridges the moments in which the calls just fit.
      - alert: TcrtpCallsExceedLink
        expr: avg_over_time(tcrtp_tunnel_calls_exceed_rate[2m]) > 0.5
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The calls on {{ $labels.tunnel }} need more than its link carries, so all of them lose audio. Set maxKbps."

      # A duplicate costs no audio, nor does a full queue, which only slows other traffic. A tunnel that is down has its own alert.
      - alert: TcrtpTunnelDrops
        expr: |
          rate(tcrtp_tunnel_drops_total{reason!~"duplicate_frame|queue_full|tunnel_down"}[2m])
            > ignoring (reason) group_left ()
          0.1 + 0.001 * sum without (direction) (rate(tcrtp_tunnel_plain_packets_total[2m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Tunnel {{ $labels.tunnel }} drops {{ $value | humanize }} packets a second as {{ $labels.reason }}."

      - alert: TcrtpHostDrops
        expr: rate(tcrtp_host_drops_total[2m]) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} drops {{ $value | humanize }} packets a second as {{ $labels.reason }}."

      # With fewer calls, a frame's own headers use up the savings.
      - alert: TcrtpSavingsGone
        expr: |
          1 - rate(tcrtp_tunnel_trunk_bytes_total{direction="sent"}[5m]) / rate(tcrtp_tunnel_plain_bytes_total[5m]) < 0.05
            and tcrtp_tunnel_calls >= 10
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Tunnel {{ $labels.tunnel }} saves only {{ $value | humanizePercentage }}. Its flows say why."

      - alert: TcrtpTunnelNearCapacity
        expr: |
          rate(tcrtp_tunnel_trunk_bytes_total{direction="sent"}[2m])
            / ignoring (direction) tcrtp_tunnel_limit_bytes_per_second > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Tunnel {{ $labels.tunnel }} is at {{ $value | humanizePercentage }} of its maxKbps."

      - alert: TcrtpCallsRefused
        expr: increase(tcrtp_tunnel_calls_refused_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Tunnel {{ $labels.tunnel }} is at its maxKbps, and turns calls away."

      - alert: TcrtpMachineNearCapacity
        expr: rate(tcrtp_packet_loop_busy_seconds_total[2m]) > 0.7
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The packet loop at {{ $labels.instance }} is busy {{ $value | humanizePercentage }} of the time."

      - alert: TcrtpReloadRefused
        expr: tcrtp_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its configuration file, and would not start with it."

      - alert: TcrtpRecordsLost
        expr: tcrtp_records_healthy == 0 or tcrtp_records_damaged == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is losing records, or has set damaged ones aside. Calls are not affected."

      - alert: TcrtpStoreUnhealthy
        expr: tcrtp_store_healthy == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot use its store of tunnels made through the API."
