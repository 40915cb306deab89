import { expect, it } from "vitest";
import { commandLine } from "./flags.ts";
import { readSetup } from "./setup.ts";

const setup = (line) =>
  readSetup(
    commandLine()
      .configureOutput({ writeErr() {} })
      .parse(line.split(" ").filter(Boolean), { from: "user" })
      .opts(),
  );

it("listens on the loopback, four ports above the base", () => {
  expect(setup("").listen).toEqual({ host: "127.0.0.1", port: 8196 });
  expect(setup("-p 9000").listen).toEqual({ host: "127.0.0.1", port: 9004 });
  expect(setup("--listen [::1]:1").listen).toEqual({ host: "::1", port: 1 });
});

it("opens a raw port beyond the loopback only when told to", () => {
  expect(setup("--raw lan@0.0.0.0:1 --allow-open-raw").raw).toEqual([
    { domain: "lan", address: { host: "0.0.0.0", port: 1 } },
  ]);
});

it.each([
  ["--listen 0.0.0.0:0", "Add --token-file"],
  ["--listen [::]:0", "Add --token-file"],
  ["--listen 127.example.org:0", "Add --token-file"],
  ["--raw lan@0.0.0.0:0", "Add --allow-open-raw"],
  ["--listen localhost:99999", "expected HOST:PORT"],
  ["--gateway lan=10.0.0.1", "--gateway lan=10.0.0.1: expected an IPv4 address with a prefix length"],
  ["--capture lan", "expected DOMAIN=FILE"],
  ["--capture a=x --capture b=x", "two domains are captured to"],
  ["--token-file /dev/null", "must hold a token"],
  ["--tls-cert x", "go together"],
  ["-d 1", "Add -s"],
  ["-m FF:FF", "unicast"],
])("refuses %s", (line, cause) => {
  expect(() => setup(line)).toThrow(cause);
});
