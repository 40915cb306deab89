import { expect, it } from "vitest";
import { ConsoleBuffer, lastLines } from "./console.ts";

it("shows a guest's text without letting it command the terminal", () => {
  expect(lastLines(Buffer.from("old\r\n\x1b[2Jclear\r\nbell\x07\n\n"), 2)).toBe("    clear\n    bell\ufffd");
});

it("finds each text once, across writes and after old output was dropped", () => {
  const console = new ConsoleBuffer();
  const login = Buffer.from("login:");
  for (let count = 0; count < 5; count++) console.append(Buffer.alloc(900_000, "."));
  console.append(Buffer.from("log"));
  expect(console.holds(login)).toBe(false);
  console.append(Buffer.from("in: rest"));
  expect(console.takeThrough(login).toString()).toMatch(/^\.+login:$/);
  expect([console.holds(login), console.unread().toString()]).toEqual([false, " rest"]);
});
