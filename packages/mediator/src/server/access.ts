// Who may come in. These rules are pure, and the listeners apply them.
import { createHash, timingSafeEqual } from "node:crypto";
import ipaddr from "ipaddr.js";

export interface AccessRules {
  token?: string;
  /** Web origins that may connect, besides those on the loopback. */
  origins?: readonly string[];
}

/** Takes a name or an address, an IPv6 one with or without its brackets. */
export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, "$1").toLowerCase();
  return bare === "localhost" || (ipaddr.isValid(bare) && ipaddr.process(bare).range() === "loopback");
}

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Why this token does not admit; undefined if it does. */
export function tokenFault(rules: AccessRules, offered: string | undefined): string | undefined {
  if (rules.token === undefined) return undefined;
  if (!offered) return "this mediator needs a token: set SIMLAB_TOKEN";
  return timingSafeEqual(digest(offered), digest(rules.token)) ? undefined : "the token is wrong: check SIMLAB_TOKEN";
}

function hostOf(url: string): string {
  return URL.canParse(url) ? new URL(url).hostname : "";
}

/** Browsers always send an Origin; other clients need not. */
export function allowsOrigin(rules: AccessRules, origin: string | undefined): boolean {
  return origin === undefined || isLoopback(hostOf(origin)) || (rules.origins?.includes(origin) ?? false);
}

/** Without a token, a Host that is not the loopback means a page that has pointed its own name here (DNS rebinding). */
export function allowsHost(rules: AccessRules, host: string | undefined): boolean {
  return rules.token !== undefined || host === undefined || isLoopback(hostOf(`http://${host}`));
}
