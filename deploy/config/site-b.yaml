# Site B: gateways in 10.2.0.0/16, and 192.0.2.2 on the WAN.
name: site-b
tunnels:
  - name: site-a
    peer: 192.0.2.1
    secretFile: trunk.secret # beside this file, and the same at both sites
    encryption: required
    routes: [10.1.0.0/16]
