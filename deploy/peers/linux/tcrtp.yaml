# The tcrtp end, at 192.0.2.1, for start.sh. Make cookies of your own with: openssl rand -hex 8
tunnels:
  - name: linux
    peer: 192.0.2.2
    routes: [10.2.0.0/16]
    l2tp:
      static:
        localSessionId: 1001
        remoteSessionId: 2002
        localCookie: a1a2a3a4a5a6a7a8
        remoteCookie: b1b2b3b4b5b6b7b8
