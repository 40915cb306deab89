# A host gets an IPv6 address and a default route with no server that keeps track of it (SLAAC). The router's radvd
# advertises a prefix. The host adds 64 bits made from its MAC address, asks whether anyone has the result already, and
# then uses it. lan.pcap shows the solicitations, the advertisements and that question.
domains:
  lan: { capture: { filter: icmp6 } }
  far:

machines:
  host:
    nics: [{ domain: lan, mac: "FA:CD:21:00:00:42" }]
  router:
    packages: [radvd]
    nics:
      - { domain: lan, ip: "2001:db8:1::1/64" }
      - { domain: far, ip: "2001:db8:2::1/64" }
    sysctls: { net.ipv6.conf.all.forwarding: 1 }
    files:
      /etc/radvd.conf:
        text: |
          interface eth0 {
            AdvSendAdvert on;
            AdvLinkMTU 1400;
            prefix 2001:db8:1::/64 {};
          };
    start: [service radvd start]
  server:
    nics: [{ domain: far, ip: "2001:db8:2::2/64", via: "2001:db8:2::1" }]

steps:
  # ff:fe goes into the middle of the MAC address, and the second-lowest bit of its first byte is flipped.
  - { machine: host, run: ip -6 address show eth0, expect: "2001:db8:1:0:f8cd:21ff:fe00:42/64", retry: 30s }
  # The default router is known by its link-local address.
  - { machine: host, run: ip -6 route, match: "^default via fe80::" }
  - { machine: host, run: cat /proc/sys/net/ipv6/conf/eth0/mtu, expect: 1400 }
  - { machine: host, run: "ping -c 1 -W 1 2001:db8:2::2", expect: ttl=63, retry: 10s }

  # A router that stops says so, and the host drops the route.
  - { machine: router, run: service radvd stop }
  - { machine: host, run: ip -6 route | grep default, exit: 1, retry: 10s }
