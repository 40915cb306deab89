# Two machines on one Ethernet segment. `npm start` runs this lab; open out/client-server/lan.pcap in Wireshark after.
domains:
  lan: { capture: true }

machines:
  server:
    nics: [{ domain: lan, ip: 192.168.0.2/24 }]
    files:
      /www/index.html: { text: "Hello from the server\n" }
    start: [httpd -h /www]
  client:
    nics: [{ domain: lan, ip: 192.168.0.3/24 }]

steps:
  - { machine: client, run: uname -srm, match: "^Linux .* x86_64$" }
  - { machine: client, run: readlink /sys/class/net/eth0/device/driver, expect: e1000 }
  - { machine: client, run: ping -c 3 -i 0.2 192.168.0.2, expect: " 0% packet loss" }
  - { machine: client, run: "wget -qO- http://192.168.0.2/", expect: Hello from the server }
