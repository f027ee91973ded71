# Copy this to /etc/tcrtp/tcrtp.yaml, and put in your own names and addresses. The far site's is its mirror image.
# Every setting is in /usr/share/doc/tcrtp/manual/setup/configuration.md.
name: site-a
tunnels:
  - name: site-b
    peer: 192.0.2.2 # the far concentrator's WAN address
    routes: [10.2.0.0/16] # the far site's gateways
    secretFile: trunk.secret # beside this file, from `tcrtp secret`, and the same at both sites
    encryption: required
