# Three autonomous systems exchange routes with FRR's BGP. Where OSPF takes the cheapest path, BGP takes the one that
# policy prefers: "home" reaches "remote" through "transit", though it has a direct link, because it gives that
# neighbour's routes a higher local preference. The direct link is its backup.
#
#   home (AS 65001, 192.0.2.0/24) ----- backup ----- remote (AS 65003, 203.0.113.0/24)
#                     \                               /
#                      west -- transit (AS 65002) -- east
#
# FRR exchanges nothing with another AS until a route map allows it (RFC 8212). Wireshark decodes west.pcap.
domains:
  west: { capture: true }
  east:
  backup:

defaults:
  packages: [frr]
  sysctls: { net.ipv4.ip_forward: 1 }
  files:
    /etc/frr/daemons: { text: "bgpd=yes\n" }
  start: [systemctl start frr]

machines:
  home:
    nics:
      - { domain: west, ip: 10.0.12.1/24 }
      - { domain: backup, ip: 10.0.13.1/24 }
    files:
      /etc/frr/frr.conf:
        text: |
          interface lo
           ip address 192.0.2.1/24
          ip prefix-list OWN permit 192.0.2.0/24
          route-map OWN permit 10
           match ip address prefix-list OWN
          route-map PREFERRED permit 10
           set local-preference 200
          route-map ALL permit 10
          router bgp 65001
           neighbor 10.0.12.2 remote-as 65002
           neighbor 10.0.12.2 timers connect 2
           neighbor 10.0.13.3 remote-as 65003
           neighbor 10.0.13.3 timers connect 2
           address-family ipv4 unicast
            network 192.0.2.0/24
            neighbor 10.0.12.2 route-map PREFERRED in
            neighbor 10.0.12.2 route-map OWN out
            neighbor 10.0.13.3 route-map ALL in
            neighbor 10.0.13.3 route-map OWN out
  transit:
    nics:
      - { domain: west, ip: 10.0.12.2/24 }
      - { domain: east, ip: 10.0.23.2/24 }
    files:
      /etc/frr/frr.conf:
        text: |
          router bgp 65002
           no bgp ebgp-requires-policy
           neighbor 10.0.12.1 remote-as 65001
           neighbor 10.0.23.3 remote-as 65003
  remote:
    nics:
      - { domain: east, ip: 10.0.23.3/24 }
      - { domain: backup, ip: 10.0.13.3/24 }
    files:
      /etc/frr/frr.conf:
        text: |
          interface lo
           ip address 203.0.113.1/24
          router bgp 65003
           no bgp ebgp-requires-policy
           neighbor 10.0.23.2 remote-as 65002
           neighbor 10.0.23.2 timers connect 2
           neighbor 10.0.13.1 remote-as 65001
           address-family ipv4 unicast
            network 203.0.113.0/24

steps:
  # ">" marks the best path, which is the longer one.
  - { machine: home, run: vtysh -c "show ip bgp", match: '^\*>.* 200 +0 65002 65003 i', retry: 1m }
  - { machine: home, run: ip route show 203.0.113.0/24, expect: via 10.0.12.2, retry: 10s }
  - { machine: home, run: ping -c 1 -W 1 -I 192.0.2.1 203.0.113.1, retry: 10s }
  # It announces only its own network, so nobody sends others' traffic through it.
  - machine: home
    run: vtysh -c "show ip bgp neighbors 10.0.13.3 advertised-routes"
    expect: Total number of prefixes 1
    retry: 10s

  # The transit network loses its link to remote, and withdraws the route.
  - { link: "transit:eth1", state: down }
  - { machine: home, run: ip route show 203.0.113.0/24, expect: via 10.0.13.3, retry: 1m }
  - { machine: home, run: ping -c 1 -W 1 -I 192.0.2.1 203.0.113.1, retry: 10s }
