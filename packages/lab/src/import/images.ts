// What stands in for a container image.
import { quoted } from "@simlab/input";
import type { MachineDraft } from "./draft.ts";
import { START_FRR } from "./frr.ts";
import type { Notes } from "./notes.ts";

export interface Software {
  packages: string[];
  /** The image's tools are BusyBox's, so the built-in ones behave alike. */
  isBusyBox?: boolean;
  /** What the container runs unless the lab gives it another command. */
  start?: string[];
  /** What a user of the image will miss. */
  lacks?: string;
}

export const TOOLS = ["bash", "iproute2", "iputils-ping", "net-tools", "tcpdump"];
/** The image has a user of its own, and keeps its pages and its default server elsewhere than Debian does. */
const START_NGINX = [
  "echo nginx:x:33:33::/:/bin/false >>/etc/passwd",
  "echo nginx:x:33: >>/etc/group",
  "sed -i s,/var/www/html,/usr/share/nginx/html, /etc/nginx/sites-available/default",
  "[ ! -e /etc/nginx/conf.d/default.conf ] || rm /etc/nginx/sites-enabled/default",
  "nginx",
].join("; ");
const withTools = (...packages: string[]): Software => ({ packages: [...TOOLS, ...packages] });

const TOOLBOX: Software = { ...withTools(), lacks: "its other programs come only if the lab's commands call them" };
const BUSYBOX: Software = { packages: [], isBusyBox: true };
/** Docker's own, perhaps on a mirror. Other publishers use these names for images with many more tools. */
const BUSYBOX_IMAGE = /^([^/]*[.:][^/]*\/|(.*\/)?library\/)?(alpine|busybox)$/;

/** By the last part of the image's name. The first match counts. */
const IMAGES: [RegExp, Software][] = [
  [/(^|[-_])frr(outing)?($|[-_\d])/, { ...withTools("frr"), start: [START_FRR] }],
  [/^quagga$/, { ...withTools("frr"), lacks: "FRR reads Quagga's files in its place" }],
  [/^bird$/, withTools("bird")],
  [/^bird[23]$/, withTools("bird2")],
  [/^bind9?$/, withTools("bind9")],
  [/^apache2?$/, withTools("apache2")],
  [/^dnsmasq$/, withTools("dnsmasq")],
  [/^openbgpd$/, withTools("openbgpd")],
  [/^nginx$/, { ...withTools("nginx"), start: [START_NGINX], lacks: "nginx has Debian's settings" }],
  [/multitool/, { ...TOOLBOX, lacks: `its web and SSH servers do not run, and ${TOOLBOX.lacks}` }],
  [/^(alpine|busybox|debian|ubuntu|centos|fedora|rockylinux|almalinux|netshoot|nettools?|netkit_base)$/, TOOLBOX],
];

export function knownSoftware(image: string): Software | undefined {
  const path = image.toLowerCase().replace(/(:[^/]*)?(@.*)?$/, "");
  if (BUSYBOX_IMAGE.test(path)) return BUSYBOX;
  if (/(^|\/)kathara\/(base|core)$/.test(path)) return TOOLBOX;
  return IMAGES.find(([pattern]) => pattern.test(path.slice(path.lastIndexOf("/") + 1)))?.[1];
}

export function installImage(machine: MachineDraft, at: number, image: string | undefined, notes: Notes): Software {
  if (image === undefined) return BUSYBOX;
  const software = knownSoftware(image) ?? { ...withTools(), lacks: "its own programs and files are not carried over" };
  const { packages, lacks } = software;
  for (const name of packages) machine.packages.add(name);
  const ours = `the built-in image${packages.length > 0 ? ` with Debian's ${packages.join(", ")}` : ""}`;
  notes.add(at, `the image ${quoted(image)} becomes ${ours}${lacks ? `: ${lacks}` : ""}.`);
  return software;
}
