# NOT RUN. The tcrtp end, at 192.0.2.1, for router.txt.
tunnels:
  - name: cisco
    peer: 192.0.2.2
    routes: [10.2.0.0/16]
    compression: { scheme: crtp }
    l2tp:
      digest: none
      remoteEndId: 1234 # the VC ID, as four octets
      dial: false # a Virtual-PPP interface calls, and places the session
      placeSessions: never
    ppp: { address: 172.31.0.1 }
