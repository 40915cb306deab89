# The mediator's gateway hands out addresses and knows the machines by name. With `nat: true`, its default,
# it would also carry the guests' connections to the world outside.
domains:
  lan:
    capture: { file: lan.pcapng }
    gateway: { ip: 192.168.0.1/24, nat: false }

machines:
  server:
    nics: [{ domain: lan, ip: 192.168.0.2/24 }]
    files: { /www/index.html: { text: "Hello by name\n" } }
    start: [httpd -h /www]
  client:
    count: 2
    nics: [{ domain: lan, ip: dhcp }]

steps:
  - { machine: client1, run: ip route, expect: default via 192.168.0.1 }
  - { machine: client1, run: "wget -qO- http://server/", expect: Hello by name }
  - { machine: client2, run: ping -c 1 client1 }
