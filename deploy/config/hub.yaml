# A hub at 192.0.2.1, with its own gateways in 10.1.0.0/16. Its tunnels have no peer, so it waits to be called.
# Each tunnel bears the name of its spoke, and has a secret of its own.
name: hub
tunnels:
  - name: branch-2
    transport: udp
    secretFile: branch-2.secret
    encryption: required
    routes: [10.2.0.0/16]
  - name: branch-3
    transport: udp
    secretFile: branch-3.secret
    encryption: required
    routes: [10.3.0.0/16]
