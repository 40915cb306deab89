# The SimNow manual's "client-server" set-up: a private domain behind the mediator's gateway. Its machines reach each
# other directly, and the real network through NAT, but nothing outside can reach them and their broadcasts stay inside.
# So any number of copies can run at once, with these same MAC and IP addresses. The last step needs the internet.
domains:
  mydomain:
    capture: true
    gateway: { ip: 192.168.0.1/24 }

machines:
  server:
    nics: [{ domain: mydomain, mac: "FA:CD:21:00:00:01", ip: 192.168.0.2/24, via: 192.168.0.1 }]
    files: { /www/index.html: { text: "Hello from the server\n" } }
    start: [httpd -h /www]
  client:
    nics: [{ domain: mydomain, mac: "FA:CD:22:00:00:02", ip: 192.168.0.3/24, via: 192.168.0.1 }]

steps:
  - { machine: client, run: "wget -qO- http://192.168.0.2/", expect: Hello from the server }
  - { machine: client, run: "wget -qO- http://example.com/", expect: Example Domain }
