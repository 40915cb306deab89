import fc from "fast-check";
import { expect, it } from "vitest";
import { BROADCAST_MAC, formatMac, isMulticastMac, macBytes, macClass, parseMac, readMac } from "./mac.ts";

it("keeps an address through bytes and text", () => {
  const property = fc.property(fc.uint8Array({ minLength: 6, maxLength: 6 }), (bytes) => {
    const mac = readMac(bytes);
    expect(macBytes(mac)).toEqual(bytes);
    expect(formatMac(mac).replaceAll(":", "")).toBe(Buffer.from(bytes).toString("hex"));
    expect(parseMac(formatMac(mac).toUpperCase())).toBe(mac);
    expect(isMulticastMac(mac)).toBe(bytes[0] % 2 === 1);
  });
  fc.assert(property, { seed: 1 });
});

it("reads only six pairs with one kind of separator", () => {
  expect(parseMac("ff-ff-ff-ff-ff-ff")).toBe(BROADCAST_MAC);
  for (const text of ["", "fa:cd:21:00:00", "fa:cd-21:00:00:01", "fa:cd:21:00:00:0g", "fa:cd:21:00:00:01\n"]) {
    expect(parseMac(text)).toBeUndefined();
  }
});

it("classes an address by its prefix and third byte", () => {
  const classes = ["fa:cd:00", "fa:cd:20", "fa:cd:21", "fa:cd:80", "fa:cd:81", "fa:ce:00"].map((start) =>
    macClass(parseMac(`${start}:ff:ff:ff`)),
  );
  expect(classes).toEqual(["absolute", "absolute", "private", "private", "other", "other"]);
});
