# NOT RUN. Written from MikroTik's manual, for RouterOS 7 at 192.0.2.2. The other end is tcrtp.yaml.
/ppp profile add name=tcrtp use-encryption=no use-compression=no
/interface l2tp-client add name=tcrtp connect-to=192.0.2.1 profile=tcrtp disabled=no \
    l2tp-proto-version=l2tpv3-ip l2tpv3-circuit-id=site-b l2tpv3-digest-hash=none l2tpv3-cookie-length=8-bytes \
    allow=chap user=mikrotik password="replace this password"
/ip route add dst-address=10.1.0.0/16 gateway=tcrtp
