import { type Row, row } from "../decode/row.ts";
import * as flags from "../semantics/flags.ts";
import * as segment from "../semantics/segment.ts";
import * as system from "../semantics/system.ts";
import { CS, DS, ES, FS, GDTR, GS, IDTR, LDTR, SS, TR, VECTOR } from "../state/architecture.ts";
import { clearTaskSwitched, halt, readControl, writeControl } from "../system/control.ts";
import { readDebug, writeDebug } from "../system/debug.ts";
import { INSPECTION, loadLocalTable, loadTaskRegister } from "../system/segments.ts";
import { popAll, pushAll } from "../system/stack.ts";
import { systemCall, systemEnter, systemExit, systemReturn } from "../system/syscall.ts";

/** Flags, segments, interrupts, ports and the privileged instructions. */

const LEGACY = { only: "legacy" } as const;
const SIZED = { sized: true } as const;
const STACK = { default64: true, sized: true } as const;
const LEGACY_STACK = { only: "legacy", sized: true } as const;
const ANY_MOD = { ignoresMod: true } as const;

export const SYSTEM_ROWS: readonly Row[] = [
  row("9c", "pushf", "", flags.pushf, STACK),
  row("9d", "popf", "", flags.popf, STACK),
  row("9e", "sahf", "", flags.sahf),
  row("9f", "lahf", "", flags.lahf),
  row("d6", "salc", "", flags.salc, LEGACY),
  row("f5", "cmc", "", flags.cmc),
  row("f8", "clc", "", flags.clc),
  row("f9", "stc", "", flags.stc),
  row("fa", "cli", "", flags.cli),
  row("fb", "sti", "", flags.sti),
  row("fc", "cld", "", flags.cld),
  row("fd", "std", "", flags.std),

  row("06", "push es", "", segment.pushSegment(ES), LEGACY_STACK),
  row("07", "pop es", "", segment.popSegment(ES), LEGACY_STACK),
  row("0e", "push cs", "", segment.pushSegment(CS), LEGACY_STACK),
  row("16", "push ss", "", segment.pushSegment(SS), LEGACY_STACK),
  row("17", "pop ss", "", segment.popSegment(SS), LEGACY_STACK),
  row("1e", "push ds", "", segment.pushSegment(DS), LEGACY_STACK),
  row("1f", "pop ds", "", segment.popSegment(DS), LEGACY_STACK),
  row("0f a0", "push fs", "", segment.pushSegment(FS), STACK),
  row("0f a1", "pop fs", "", segment.popSegment(FS), STACK),
  row("0f a8", "push gs", "", segment.pushSegment(GS), STACK),
  row("0f a9", "pop gs", "", segment.popSegment(GS), STACK),
  row("8c", "mov", "Ev,Sw", segment.movFromSegment),
  row("8e", "mov", "Sw,Ew", segment.movToSegment),
  row("c4", "les", "Gv,M", segment.loadFarPointer(ES), LEGACY),
  row("c5", "lds", "Gv,M", segment.loadFarPointer(DS), LEGACY),
  row("0f b2", "lss", "Gv,M", segment.loadFarPointer(SS)),
  row("0f b4", "lfs", "Gv,M", segment.loadFarPointer(FS)),
  row("0f b5", "lgs", "Gv,M", segment.loadFarPointer(GS)),

  row("60", "pusha", "", system.performs(pushAll), LEGACY_STACK),
  row("61", "popa", "", system.performs(popAll), LEGACY_STACK),
  row("c8", "enter", "Iw,Ib", system.enter, STACK),

  row("9a", "call far", "Iz,Iw", segment.callFarPointer, LEGACY),
  row("ea", "jmp far", "Iz,Iw", segment.jmpFar, LEGACY),
  row("ff /3", "call far", "M", segment.callFarPointer, SIZED),
  row("ff /5", "jmp far", "M", segment.jmpFar, SIZED),
  row("ca", "retf", "Iw", segment.retFar, SIZED),
  row("cb", "retf", "", segment.retFar, SIZED),
  row("cc", "int3", "", system.int3),
  row("cd", "int", "Ib", system.int),
  row("ce", "into", "", system.into, LEGACY),
  row("cf", "iret", "", system.iret, SIZED),
  row("f1", "int1", "", system.int1),
  row("0f 05", "syscall", "", system.performs(systemCall)),
  row("0f 07", "sysret", "", system.performs(systemReturn), SIZED),
  row("0f 34", "sysenter", "", system.performs(systemEnter)),
  row("0f 35", "sysexit", "", system.performs(systemExit)),

  row("e4", "in", "AL,Ib", system.portIn),
  row("e5", "in", "eAX,Ib", system.portIn),
  row("ec", "in", "AL,DX", system.portIn),
  row("ed", "in", "eAX,DX", system.portIn),
  row("e6", "out", "Ib,AL", system.portOut),
  row("e7", "out", "Ib,eAX", system.portOut),
  row("ee", "out", "DX,AL", system.portOut),
  row("ef", "out", "DX,eAX", system.portOut),

  row("63", "arpl", "Ew,Gw", segment.arpl, LEGACY),
  row("0f 00 /0", "sldt", "Ev", segment.storeSystemSelector(LDTR)),
  row("0f 00 /1", "str", "Ev", segment.storeSystemSelector(TR)),
  row("0f 00 /2", "lldt", "Ew", segment.loadSystemSelector(loadLocalTable)),
  row("0f 00 /3", "ltr", "Ew", segment.loadSystemSelector(loadTaskRegister)),
  row("0f 00 /4", "verr", "Ew", segment.inspect(INSPECTION.READABLE)),
  row("0f 00 /5", "verw", "Ew", segment.inspect(INSPECTION.WRITABLE)),
  row("0f 02", "lar", "Gv,Ew", segment.inspect(INSPECTION.ACCESS_RIGHTS)),
  row("0f 03", "lsl", "Gv,Ew", segment.inspect(INSPECTION.LIMIT)),
  row("0f 01 /0", "sgdt", "M", segment.storeTable(GDTR)),
  row("0f 01 /1", "sidt", "M", segment.storeTable(IDTR)),
  row("0f 01 /2", "lgdt", "M", segment.loadTable(GDTR), SIZED),
  row("0f 01 /3", "lidt", "M", segment.loadTable(IDTR), SIZED),
  row("0f 01 /4", "smsw", "Ev", system.smsw),
  row("0f 01 /6", "lmsw", "Ew", system.lmsw),
  row("0f 01 /7", "invlpg", "M", system.invlpg),
  row("0f 01 f8", "swapgs", "", segment.swapgs, { only: "long" }),

  row("f4", "hlt", "", system.performs(halt)),
  row("0f 06", "clts", "", system.performs(clearTaskSwitched)),
  row("0f 08", "invd", "", system.wbinvd),
  row("0f 09", "wbinvd", "", system.wbinvd),
  row("np 0f ae /7", "clflush", "M", system.clflush),
  row("0f 20", "mov", "Rq,Cq", system.movFromSystem(readControl), ANY_MOD),
  row("0f 21", "mov", "Rq,Dq", system.movFromSystem(readDebug), ANY_MOD),
  row("0f 22", "mov", "Cq,Rq", system.movToSystem(writeControl), ANY_MOD),
  row("0f 23", "mov", "Dq,Rq", system.movToSystem(writeDebug), ANY_MOD),
  row("0f 30", "wrmsr", "", system.wrmsr),
  row("0f 31", "rdtsc", "", system.rdtsc),
  row("0f 32", "rdmsr", "", system.rdmsr),
  // There are no performance counters, so every index is out of range.
  row("0f 33", "rdpmc", "", system.raises(VECTOR.GP)),
  row("0f a2", "cpuid", "", system.cpuid),
];
