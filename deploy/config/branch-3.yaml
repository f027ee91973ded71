# A spoke of hub.yaml, with gateways in 10.3.0.0/16. It may be behind NAT, and its address may change.
name: branch-3
tunnels:
  - name: hub
    peer: 192.0.2.1
    transport: udp
    secretFile: branch-3.secret
    encryption: required
    routes: [10.1.0.0/16, 10.2.0.0/16] # the hub's site, and the other branch by way of the hub
