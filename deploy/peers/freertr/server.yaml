# The tcrtp end, at 192.0.2.1, for server.txt.
tunnels:
  - name: freertr
    peer: 192.0.2.2
    routes: [10.2.0.0/16]
    l2tp: { digest: none, cookieBytes: 0, sequencing: false }
