# Two networks and a router between them, with IPv4 and IPv6. Compare the two captures: the router keeps the IP
# addresses of each packet, lowers its TTL, and gives it new Ethernet addresses.
domains:
  office: { capture: true }
  datacenter: { capture: true }

machines:
  client:
    nics:
      - { domain: office, ip: [10.0.1.2/24, "fd00:1::2/64"], via: [10.0.1.1, "fd00:1::1"] }
  router:
    nics:
      - { domain: office, ip: [10.0.1.1/24, "fd00:1::1/64"] }
      - { domain: datacenter, ip: [10.0.2.1/24, "fd00:2::1/64"] }
    start: [sysctl -w net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1]
  server:
    nics:
      - { domain: datacenter, ip: [10.0.2.2/24, "fd00:2::2/64"], via: [10.0.2.1, "fd00:2::1"] }
    start: [mkdir /www, httpd -h /www]

steps:
  - { machine: client, run: ping -c 1 10.0.2.2, expect: ttl=63 }
  - { machine: client, run: "ping -c 1 fd00:2::2", expect: ttl=63 }
  - { machine: client, run: traceroute -n -q 1 10.0.2.2, match: '^ 1  10\.0\.1\.1 ' }
  - machine: server
    run: cd /www && head -c 10485760 /dev/urandom >random && sha256sum random | tee SHA256SUMS
  - machine: client
    run: cd /tmp && wget -q http://10.0.2.2/random http://10.0.2.2/SHA256SUMS && sha256sum -c SHA256SUMS
    expect: "random: OK"
