# Site A as an active and a standby machine, which both have this file. The far site needs no change.
name: site-a
tunnels:
  - name: site-b
    peer: 192.0.2.2
    localAddress: 192.0.2.1 # the shared address, which only the active machine holds
    secretFile: trunk.secret
    encryption: required
    routes: [10.2.0.0/16]
