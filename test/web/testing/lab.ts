export const MARKUP = "<img src=x onerror=alert(1)>";

/** Its folder needs `typewriterDisk`. */
export const LAB = {
  domains: { lan: { capture: true, gateway: { ip: "10.0.0.254/24", nat: false } } },
  machines: {
    client: { nics: [{ domain: "lan", ip: "10.0.0.1/24" }] },
    server: { nics: [{ domain: "lan", ip: "10.0.0.2/24" }], start: ["nc -ll -p 9 -e cat /dev/zero &"] },
    kiosk: { disk: "./typewriter.img", memory: "16M", cpus: 2 },
  },
  steps: [
    { machine: "client", run: "echo first", expect: "first" },
    { machine: "server", run: `echo '${MARKUP}'`, expect: "something else" },
    { wait: "1h" },
  ],
};
