# Over three hours in the life of a one-hour DHCP lease, in well under a minute: idle time is skipped.
# `simlab pcap out/dhcp-renewal/lan.pcap` lists the renewals, half an hour apart.
domains:
  lan:
    capture: { filter: udp port 67 }
    gateway: { ip: 192.168.0.1/24, nat: false }

machines:
  client:
    nics: [{ domain: lan, ip: dhcp }]

steps:
  # The client renews its lease, and keeps its address.
  - { wait: 2h }
  - { machine: client, run: ip -4 -o address show eth0, expect: inet 192.168.0. }

  # Its requests get lost, so the lease runs out.
  - { link: "client:eth0", loss: 100% }
  - { wait: 65m }
  - { machine: client, run: ip -4 -o address show eth0 | grep inet, exit: nonzero }

  # It has not given up.
  - { link: "client:eth0", loss: 0 }
  - { machine: client, run: ping -c 1 192.168.0.1, retry: 2m }
