# Two sites, and between them a router whose links are slow and lose frames. Every run loses the very same frames,
# so a retransmission that you find in out/lossy-wan/branch.pcap is there again next time. Try another --seed.
domains:
  branch: { capture: true }
  headquarters: { capture: true }

machines:
  client:
    nics: [{ domain: branch, ip: 10.1.0.2/24, via: 10.1.0.1 }]
  wan:
    nics:
      - { domain: branch, ip: 10.1.0.1/24, delay: 40ms, jitter: 2ms, loss: 2%, rate: 10mbit }
      - { domain: headquarters, ip: 10.2.0.1/24, delay: 40ms, jitter: 2ms, loss: 2%, rate: 2mbit }
    start: [sysctl -w net.ipv4.ip_forward=1]
  server:
    nics: [{ domain: headquarters, ip: 10.2.0.2/24, via: 10.2.0.1 }]
    start:
      - mkdir /www && cd /www && head -c 1000000 /dev/urandom >data && sha256sum data >sum
      - httpd -h /www

steps:
  - { machine: client, run: ping -q -c 20 -i 0.1 10.2.0.2, match: "min/avg/max = [78]\\d\\." }
  - { machine: client, run: "wget -q http://10.2.0.2/data http://10.2.0.2/sum && sha256sum -c sum", expect: "data: OK" }
  - machine: server
    run: awk '/^Tcp:/ { count = $13 } END { print count, "segments were sent again" }' /proc/net/snmp
    match: "^[1-9]"
