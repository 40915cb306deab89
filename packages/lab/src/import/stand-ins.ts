// Small scripts in place of the programs that labs expect of their images. A machine gets those that it calls.
import { START_FRR } from "./frr.ts";

const SYSTEMCTL = `#!/bin/sh
# Stands in for systemctl, by way of the services' init scripts.
verb= names= now= status=0
for word; do
  case $word in
    --now) now=start ;;
    -*) ;;
    *) [ -z "$verb" ] && verb=$word || names="$names \${word%.service}" ;;
  esac
done
case $verb in
  enable) verb=$now ;;
  is-active) verb=status ;;
  disable | unmask | daemon-reload) verb= ;;
esac
[ -z "$verb" ] || for name in $names; do service "$name" "$verb" || status=$?; done
exit $status
`;

const SERVICE = `#!/bin/sh
# Stands in for service, and knows the older names.
case $1 in
  frr) exec /usr/lib/frr/frrinit.sh "$2" ;;
  bind | bind9) exec /etc/init.d/named "$2" ;;
  sshd) exec /etc/init.d/ssh "$2" ;;
  *) exec "/etc/init.d/$1" "$2" ;;
esac
`;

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

export const STAND_INS: { path: string; usedBy: RegExp; text: string }[] = [
  { path: "/usr/local/bin/systemctl", usedBy: /\b(systemctl|service)\s/, text: SYSTEMCTL },
  { path: "/usr/local/sbin/service", usedBy: /\b(systemctl|service)\s/, text: SERVICE },
  { path: "/etc/init.d/frr", usedBy: /init\.d\/frr\b/, text: script('exec /usr/lib/frr/frrinit.sh "$@"') },
  { path: "/etc/init.d/bind", usedBy: /init\.d\/bind\b/, text: script('exec /etc/init.d/named "$@"') },
  { path: "/etc/init.d/bind9", usedBy: /init\.d\/bind9/, text: script('exec /etc/init.d/named "$@"') },
  { path: "/etc/init.d/quagga", usedBy: /(init\.d\/|service |start )quagga/, text: QUAGGA },
  { path: "/etc/init.d/zebra", usedBy: /(init\.d\/|service |start )zebra/, text: QUAGGA },
  { path: "/usr/lib/frr/docker-start", usedBy: /docker-start/, text: script(START_FRR) },
  { path: "/usr/local/bin/sudo", usedBy: /\bsudo\s/, text: script('exec env "$@"') },
  ...["apk", "apt", "apt-get", "dnf", "yum"].map((name) => ({
    path: `/usr/local/bin/${name}`,
    usedBy: new RegExp(`\\b${name} +(-\\S+ +)*(add|install|update)\\b`),
    text: INSTALLER,
  })),
];
