apiVersion: 1
providers:
  - name: tcrtp
    type: file
    options:
      path: /etc/grafana/dashboards
