/** What `simlab init` writes. docs/tutorial.md goes on from it. */
export const STARTER_LAB = `
# Two PCs on one network. "simlab run" boots them, runs the steps, and leaves a report and a capture in out/.

# A domain is one Ethernet segment.
domains:
  lan: { capture: true }

# A machine boots Debian's kernel with BusyBox. For more programs, add a line such as "packages: [iperf3]".
machines:
  client:
    nics: [{ domain: lan, ip: 10.0.1.2/24 }]
  server:
    nics: [{ domain: lan, ip: 10.0.1.3/24 }]
    files:
      /www/index.html: { text: "Hello from the server\\n" }
    start: [httpd -h /www]

# Steps run in order, and the first failure ends the run.
steps:
  - { machine: client, run: ping -c 1 10.0.1.3 }
  - { machine: client, run: "wget -qO- http://10.0.1.3/", expect: Hello from the server }
`.trimStart();
