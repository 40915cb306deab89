// Small scripts in place of the programs that labs expect of their images. A lab gets those that it calls.
import { START_FRR } from "./frr.ts";

const QUAGGA = `#!/bin/sh
# Starts FRR, which grew out of Quagga, with Quagga's files and its BGP defaults.
for file in /etc/quagga/*.conf /etc/zebra/*.conf; do
  [ -f "$file" ] || continue
  sed -e '/^ *router bgp/a no bgp ebgp-requires-policy' -e '/^ *router bgp/a no bgp network import-check' \\
    -e 's#/var/log/\\(quagga\\|zebra\\)/#/var/log/frr/#' "$file" >"/etc/frr/\${file##*/}"
done
for daemon in $(cat /etc/quagga/daemons /etc/zebra/daemons 2>/dev/null | sed -n 's/^\\([a-z0-9]*\\)=\\(yes\\|[1-9]\\).*/\\1/p'); do
  sed -i "s/^$daemon=no/$daemon=yes/" /etc/frr/daemons
done
exec /usr/lib/frr/frrinit.sh "$@"
`;

const INSTALLER = `#!/bin/sh
# Does nothing, since the lab file's "packages" are installed already.
`;

const script = (line: string): string => `#!/bin/sh\n${line}\n`;
const serviceCall = (name: string): RegExp => new RegExp(`(init\\.d/|service +|start +)${name}\\b`);

export const STAND_INS: { path: string; usedBy: RegExp; text: string }[] = [
  { path: "/etc/init.d/bind", usedBy: serviceCall("bind"), text: script('exec /etc/init.d/named "$@"') },
  { path: "/etc/init.d/bind9", usedBy: serviceCall("bind9"), text: script('exec /etc/init.d/named "$@"') },
  { path: "/etc/init.d/quagga", usedBy: serviceCall("quagga"), text: QUAGGA },
  { path: "/etc/init.d/zebra", usedBy: serviceCall("zebra"), text: QUAGGA },
  { path: "/usr/lib/frr/docker-start", usedBy: /docker-start/, text: script(START_FRR) },
  // Alpine's BusyBox has it, and Debian's has not.
  { path: "/usr/local/bin/nohup", usedBy: /\bnohup\s/, text: script('trap "" HUP; exec "$@"') },
  { path: "/usr/local/bin/sudo", usedBy: /\bsudo\s/, text: script('exec env "$@"') },
  ...["apk", "apt", "apt-get", "dnf", "yum"].map((name) => ({
    path: `/usr/local/bin/${name}`,
    usedBy: new RegExp(`\\b${name} +(-\\S+ +)*(add|install|update)\\b`),
    text: INSTALLER,
  })),
];
