# A firewall between a private network and "the internet", with nftables. Connection tracking lets answers back in and
# nothing else. Masquerading gives outgoing packets the firewall's own address, and one port is forwarded inwards.
# Compare the captures: no private address appears in internet.pcap, but for the outsider's attempt to get in.
domains:
  private: { capture: true }
  internet: { capture: true }

defaults:
  files:
    /www/index.html: { text: "Hello\n" }

machines:
  inside:
    nics: [{ domain: private, ip: 192.168.1.2/24, via: 192.168.1.1 }]
    start: [httpd -h /www]
  firewall:
    packages: [nftables]
    nics:
      - { domain: private, ip: 192.168.1.1/24 }
      - { domain: internet, ip: 203.0.113.1/24 }
    sysctls: { net.ipv4.ip_forward: 1 }
    files:
      /etc/nftables.conf:
        text: |
          table inet firewall {
            counter refused {}
            chain forward {
              type filter hook forward priority filter; policy drop;
              ct state established,related accept
              iifname eth0 accept
              ct status dnat accept
              counter name refused
            }
            chain inwards {
              type nat hook prerouting priority dstnat;
              iifname eth1 tcp dport 8080 dnat ip to 192.168.1.2:80
            }
            chain outwards {
              type nat hook postrouting priority srcnat;
              oifname eth1 masquerade
            }
          }
    start: [systemctl start nftables]
  outside:
    nics: [{ domain: internet, ip: 203.0.113.2/24 }]
    start: ["httpd -f -v -h /www 2>/var/log/httpd &"]

steps:
  # The server outside sees the firewall's address, not the client's.
  - { machine: inside, run: "wget -qO- http://203.0.113.2/", expect: Hello }
  - { machine: outside, run: cat /var/log/httpd, expect: 203.0.113.1 }

  - { machine: outside, run: "wget -qO- http://203.0.113.1:8080/", expect: Hello }

  # NAT alone would not stop an outsider who knows the way. The forward chain does.
  - { machine: outside, run: ip route add 192.168.1.0/24 via 203.0.113.1 }
  - { machine: outside, run: ping -c 1 -W 1 192.168.1.2, exit: 1 }
  - { machine: firewall, run: nft list counter inet firewall refused, expect: "packets 1 " }
