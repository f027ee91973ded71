#!/bin/sh
# The Linux end, at 192.0.2.2. It needs iproute2, ppp, and l2tp-ppp built beside it. Its words go to pppd:
#
#   ./start.sh 172.31.0.2:172.31.0.1
set -e
here=$(cd "$(dirname "$0")" && pwd)

modprobe -a l2tp_ip l2tp_netlink l2tp_ppp
echo 1 >/proc/sys/net/ipv4/ip_forward
# With no control connection, the tunnel IDs never reach the wire.
ip l2tp show tunnel tunnel_id 1 | grep -q . ||
  ip l2tp add tunnel tunnel_id 1 peer_tunnel_id 1 encap ip local 192.0.2.2 remote 192.0.2.1

# A tcrtp that has restarted numbers its frames from zero, which only a new session accepts. The echoes see to that.
while :; do
  "$here/l2tp-ppp" 1 2002 1001 a1a2a3a4a5a6a7a8 b1b2b3b4b5b6b7b8 \
    nodetach noauth noccp lcp-echo-interval 2 lcp-echo-failure 3 lcp-restart 1 \
    ip-up-script "$here/ip-up" "$@" || sleep 1
done
