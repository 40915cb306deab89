// Debian's daemons and tools, started and used as on Debian. One machine has them all, since each installation is slow.
import { expect, it } from "vitest";
import { launchLab, passLab } from "../testing/simlab.ts";

const PACKAGES =
  "apache2 bind9 bird2 dnsmasq iperf3 iproute2 iptables nftables nginx openssh-server python3 tcpdump wireguard-tools";

const FILES = {
  "/etc/dnsmasq.d/lab.conf": "port=5353\nno-resolv\nhost-record=one.test,192.0.2.1\n",
  "/etc/bind/named.conf.options": 'options { directory "/var/cache/bind"; recursion no; dnssec-validation no; };\n',
  "/etc/bind/named.conf.local": 'zone "two.test" { type master; notify no; file "two.zone"; };\n',
  "/var/cache/bind/two.zone": "$TTL 60\n@ SOA @ root 1 60 60 60 60\n@ NS @\n@ A 192.0.2.2\n",
  "/etc/bird/bird.conf": "router id 192.0.2.1;\nprotocol device {}\n",
  "/etc/apache2/ports.conf": "Listen 8080\n",
  "/etc/wireguard/wg0.conf": "[Interface]\nAddress = 10.9.0.1/24\nListenPort = 51999\n",
  "/etc/systemd/system/nap.service": "[Service]\nEnvironment=TIME=777\nExecStart=/bin/sleep \\\n $TIME\n",
  "/bin/greet": "echo greetings",
};

const eventually = (command) => `for try in $(seq 40); do ${command} && break; sleep 0.5; done`;
const KINDS = ["vxlan id 1 dstport 4789", "vrf table 9", "geneve id 2 remote 192.0.2.9", "gre remote 192.0.2.9", "ifb"];
const QDISCS = ["netem delay 1ms", "htb", "cake", "fq", "tbf rate 1mbit burst 9k limit 9k"];

const CASES = [
  ["dpkg -l | grep -c '^i[^i]'", /^0\n$/],
  ["readlink -f /usr/bin/awk /usr/sbin/iptables", /mawk\n.*xtables-nft-multi/],
  ["ldconfig -p | grep -c libnftables", /^1\n$/],
  ["sh /usr/bin/greet; stat -c %U:%G /var/cache/bind", /^greetings\nroot:bind\n$/],
  [`set -e; ${KINDS.map((kind, index) => `ip link add x${index} type ${kind}`).join("; ")}; echo made`, /^made\n$/],
  [`set -e; ${QDISCS.map((kind) => `tc qdisc replace dev x0 root ${kind}`).join("; ")}; tc qdisc show dev x0`, /tbf/],
  [
    "tc qdisc add dev x1 clsact && tc filter add dev x1 ingress flower action drop && tc filter show dev x1 ingress",
    /gact/,
  ],
  ["modprobe mpls_router && sysctl net.mpls.platform_labels=99", /= 99/],
  [
    "ip xfrm state add src 192.0.2.1 dst 192.0.2.2 proto esp spi 7 aead 'rfc4106(gcm(aes))' $(printf 0x%040d 1) 128 && " +
      "ip xfrm state add src 192.0.2.1 dst 192.0.2.2 proto esp spi 8 enc aes $(printf 0x%032d 1) auth sha256 0x01 && " +
      "ip xfrm state | grep -c spi",
    /^2\n$/,
  ],
  ["iptables -t nat -A POSTROUTING -o x0 -m conntrack --ctstate NEW -j MASQUERADE && nft list ruleset", /masquerade/i],
  ["systemctl start wg-quick@wg0 && wg show wg0 listen-port", /51999\n$/],
  ["systemctl stop wg-quick@wg0 && ip link show wg0", /does not exist/],
  ["systemctl enable --now nap; sleep 1; pidof sleep | wc -w; systemctl is-active nap", /^1\nactive\n$/],
  ["systemctl stop nap.service; pidof sleep; systemctl is-active nap; echo $?", /^inactive\n3\n$/],
  ["systemctl start absent; echo $?", /no service "absent".*\n5\n$/],
  ["(sleep 2; ping -qc1 127.0.0.1 >/dev/null) & tcpdump -nc1 -i lo icmp", /ICMP echo request/],
  [`iperf3 -sD1; ${eventually("iperf3 -c 127.0.0.1 -n 1M -C bbr")}; ss -ta`, /receiver[\s\S]*TIME-WAIT/],
  ["service dnsmasq start && nslookup -type=a one.test 127.0.0.1:5353", /Address: 192.0.2.1\n/],
  [`service named start && ${eventually("nslookup -type=a two.test 127.0.0.1")}`, /Address: 192.0.2.2\n/],
  ["systemctl start nginx && wget -SO /dev/null http://127.0.0.1/", /200 OK\n.*Server: nginx/],
  ["/etc/init.d/apache2 start && wget -SO /dev/null http://127.0.0.1:8080/", /200 OK[\s\S]*Server: Apache/],
  [
    "systemctl start sshd && ssh-keygen -qt ed25519 -N '' -f ~/.ssh/id_ed25519 && cp ~/.ssh/*.pub ~/.ssh/authorized_keys && " +
      "ssh -o StrictHostKeyChecking=no 127.0.0.1 'echo $SSH_CONNECTION'",
    /127.0.0.1 22\n$/,
  ],
  [`service bird start && ${eventually("birdc show status")}`, /Daemon is up and running/],
  [`python3 -c 'import socket, json; print(json.dumps(socket.socket(2, 1, socket.IPPROTO_SCTP).proto))'`, /^132\n$/],
];

it("installs packages so that they work as on Debian", async () => {
  const files = Object.fromEntries(Object.entries(FILES).map(([path, text]) => [path, { text }]));
  const { report, stderr } = await passLab({
    machines: { box: { packages: PACKAGES.split(" "), files } },
    steps: CASES.map(([run]) => ({ machine: "box", run, exit: "any" })),
  });
  expect.soft(stderr).not.toContain("warning");
  for (const [index, [run, output]] of CASES.entries()) expect.soft(report.steps[index].output, run).toMatch(output);
});

it("fits packages into less memory than they would get, with further modules", async () => {
  await passLab({
    machines: { box: { packages: ["nftables"], modules: ["vcan", "can-raw"], memory: "192M" } },
    steps: [{ machine: "box", run: "nft add table inet t && ip link add can0 type vcan && lsmod", expect: "can_raw" }],
  });
});

it.each([
  [
    { packages: ["wiregaurd-tools"] },
    /lab\.yaml:4:9: .* no package "wiregaurd-tools"\. Did you mean "wireguard-tools"\?/,
  ],
  [{ packages: ["nftables"], memory: "128M" }, /lab\.yaml:5:13: .* too little memory.* Give it 192M or more/],
])("starts nothing for %j", async (box, message) => {
  expect(await launchLab({ machines: { box } }).ended).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
