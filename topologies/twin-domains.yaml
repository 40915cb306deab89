# One experiment twice, with the same MAC and IP addresses. Domains are isolated, so each client meets its own server.
domains:
  red: { capture: true }
  blue: { capture: true }

x-server: &server { ip: 192.168.0.2/24, mac: "FA:CD:21:00:00:01" }
x-client: &client { ip: 192.168.0.3/24, mac: "FA:CD:22:00:00:02" }

machines:
  red-server:
    nics: [{ <<: *server, domain: red }]
    files: { /www/index.html: { text: "the red side\n" } }
    start: [httpd -h /www]
  red-client:
    nics: [{ <<: *client, domain: red }]
  blue-server:
    nics: [{ <<: *server, domain: blue }]
    files: { /www/index.html: { text: "the blue side\n" } }
    start: [httpd -h /www]
  blue-client:
    nics: [{ <<: *client, domain: blue }]

steps:
  - { machine: red-client, run: "wget -qO- http://192.168.0.2/", expect: the red side }
  - { machine: blue-client, run: "wget -qO- http://192.168.0.2/", expect: the blue side }
