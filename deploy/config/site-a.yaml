# Site A: gateways in 10.1.0.0/16, and 192.0.2.1 on the WAN.
name: site-a
tunnels:
  - name: site-b
    peer: 192.0.2.2
    secretFile: trunk.secret # beside this file, and the same at both sites
    encryption: required
    routes: [10.2.0.0/16]
