// Names that reach a guest's shell and its /proc as they are.
import { z } from "zod";

export const adapterName = z
  .string()
  .regex(
    /^(?!(lo|all|default)$)\w[\w.-]{0,14}$/,
    'an adapter\'s name is up to 15 letters, digits, "_", "-" and ".", and not lo, all or default',
  );

export const variableName = z
  .string()
  .regex(/^(?!\d)\w+$/, 'a variable\'s name has letters, digits and "_", and does not start with a digit');

export const sysctlName = z
  .string()
  .regex(/^\w[\w-]*([./]\w[\w-]*)+$/, "expected a kernel setting, such as net.ipv4.ip_forward");

/** Groups of kernel settings that exist only once a module is loaded. */
export const SYSCTL_MODULES: Record<string, string | undefined> = {
  "net.bridge": "br_netfilter",
  "net.mpls": "mpls_router",
  "net.netfilter": "nf_conntrack",
  "net.sctp": "sctp",
  "net.vrf": "vrf",
};
