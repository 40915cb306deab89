# Three routers in a triangle run OSPF with FRR. Each tells the others of its links and their costs, and each works out
# the cheapest paths from that map. When a link fails, traffic goes the long way round, and returns once it is mended.
#
#   client -- r1 ------- r2 -- 10.2.2.2
#               \       /
#                -- r3 --
#
# A cut cable is noticed at once. A link that merely loses everything is noticed only when the neighbour's hellos have
# been missing for the dead interval. r1-r2.pcap has the hellos, the exchange of databases and the updates.
domains:
  lan:
  r1-r2: { capture: true }
  r1-r3:
  r2-r3:

x-router: &router
  packages: [frr]
  sysctls: { net.ipv4.ip_forward: 1 }
  files:
    /etc/frr/daemons: { text: "ospfd=yes\n" }
    # One file serves all three, since the addresses are the adapters' own.
    /etc/frr/frr.conf:
      text: |
        interface eth0
         ip ospf network point-to-point
         ip ospf hello-interval 1
         ip ospf dead-interval 4
        interface eth1
         ip ospf network point-to-point
         ip ospf hello-interval 1
         ip ospf dead-interval 4
        router ospf
         network 10.0.0.0/8 area 0
  start: [service frr start]

machines:
  client:
    nics: [{ domain: lan, ip: 10.1.0.2/24, via: 10.1.0.1 }]
  r1:
    <<: *router
    nics:
      - { domain: r1-r2, ip: 10.0.12.1/24 }
      - { domain: r1-r3, ip: 10.0.13.1/24 }
      - { domain: lan, ip: 10.1.0.1/24 }
  r2:
    <<: *router
    nics:
      - { domain: r1-r2, ip: 10.0.12.2/24 }
      - { domain: r2-r3, ip: 10.0.23.2/24 }
    start: [ip address add 10.2.2.2/32 dev lo, service frr start]
  r3:
    <<: *router
    nics:
      - { domain: r1-r3, ip: 10.0.13.3/24 }
      - { domain: r2-r3, ip: 10.0.23.3/24 }

steps:
  - { machine: r1, run: vtysh -c "show ip ospf neighbor", match: 'Full.*\n.*Full', retry: 1m }
  # Each router on the way back lowers the TTL of the answer by one.
  - { machine: client, run: ping -c 1 -W 1 10.2.2.2, expect: ttl=63, retry: 1m }

  # The direct link fails in silence.
  - { link: "r1:eth0", loss: 100% }
  - { link: "r2:eth0", loss: 100% }
  - { machine: client, run: ping -c 1 -W 1 10.2.2.2, exit: nonzero }
  - { machine: client, run: ping -c 1 -W 1 10.2.2.2, expect: ttl=62, retry: 1m }
  - { machine: r1, run: ip route show 10.2.2.2, expect: via 10.0.13.3 dev eth1 proto ospf }

  - { link: "r1:eth0", loss: 0 }
  - { link: "r2:eth0", loss: 0 }
  - { machine: client, run: ping -c 1 -W 1 10.2.2.2, expect: ttl=63, retry: 1m }
