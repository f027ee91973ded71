# The tcrtp end, at 192.0.2.1, for caller.txt.
tunnels:
  - name: freertr
    peer: 192.0.2.2
    routes: [10.2.0.0/16]
    l2tp:
      digest: none
      cookieBytes: 0
      sequencing: false
      remoteEndId: "1234" # freeRtr's vcid is text
      dial: false # it would take our call for a part of its own
      placeSessions: never
