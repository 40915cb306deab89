import { Clock } from "@simlab/machine";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Cluster } from "./cluster.ts";

/** A machine that passes each frame on after its own delay, and is busy or idle meanwhile. */
function relay(cluster, number, { delay, idle }, log) {
  const machine = { now: 1000 * number, on: true, paused: false, idle, shortenRun() {} };
  const clock = new Clock(machine);
  const answer = clock.timer(() => cluster.hub.send(port, Uint8Array.of(number)));
  const receive = ([from]) => {
    log.push([from, number, machine.now]);
    if (!answer.armed) answer.after(delay);
  };
  const port = { machine: number, adapter: { receive } };
  const runUntil = (time) => {
    do {
      machine.now = Math.max(machine.now, Math.min(time, clock.nextEvent));
      clock.fireDue();
    } while (machine.now < time);
  };
  answer.after(delay);
  cluster.hub.ports.add(port);
  cluster.machines.add(Object.assign(machine, { clock, runUntil }));
}

it("delivers the same frames at the same times however it is sliced", () => {
  const machines = fc.array(fc.record({ delay: fc.nat(300), idle: fc.boolean() }), { minLength: 2, maxLength: 4 });
  const play = (plans, slice) => {
    const [cluster, log] = [new Cluster(), []];
    cluster.quantum = 50;
    for (const [index, plan] of plans.entries()) relay(cluster, index + 1, plan, log);
    while (cluster.now < 2000) cluster.runUntil(Math.min(cluster.now + slice, 2000));
    return log;
  };
  const property = fc.property(machines, fc.integer({ min: 1, max: 400 }), (plans, slice) => {
    const whole = play(plans, 2000);
    expect(whole.length).toBeGreaterThan(4);
    expect(whole.every(([from, to, time]) => from !== to && time % 50 === 0)).toBe(true);
    expect(play(plans, slice)).toEqual(whole);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
