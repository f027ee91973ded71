# NOT RUN. The tcrtp end, at 192.0.2.1, for router.rsc.
tunnels:
  - name: mikrotik
    peer: 192.0.2.2
    routes: [10.2.0.0/16]
    l2tp:
      digest: none
      sequencing: false
      remoteEndId: site-b # l2tpv3-circuit-id
      dial: false # an l2tp-client calls, and places the session
      placeSessions: never
    ppp:
      authenticatePeer: chap
      peerUser: mikrotik
      peerPassword: replace this password
      address: 172.31.0.1
      peerAddress: 172.31.0.2
