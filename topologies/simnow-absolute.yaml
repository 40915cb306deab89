# The SimNow manual's "absolute" set-up: a simulated computer on your real network. A MAC address from FA:CD:00 to
# FA:CD:20 puts an adapter there, whatever domain it names, so it gets its address from your DHCP server and others can
# reach it. Nothing else on that network may have the same MAC address.
#
# Only the mediator needs privileges. Start it first, on a wired adapter (`simlab-mediator -l` lists them):
#
#   sudo simlab-mediator -s -d eth0
mediator: 127.0.0.1:8196

domains:
  real:

machines:
  guest:
    nics: [{ domain: real, mac: "FA:CD:00:00:00:01", ip: dhcp }]

steps:
  - { machine: guest, run: ip -4 address show eth0, expect: "inet " }
  - { machine: guest, run: "ping -c 1 $(ip route | awk '/^default/ { print $3 }')", retry: 10s }
