import type { DeviceType, SettingValue } from "../device.ts";

/** `file:line:column`, for errors that show only when the machine is assembled. */
export type Place = string;

export interface DeviceDefinition {
  readonly name: string;
  readonly typeName: string;
  readonly type: DeviceType;
  readonly settings: Readonly<Record<string, SettingValue>>;
  readonly place: Place;
}

export interface PinReference {
  readonly device: string;
  readonly pin: string;
  readonly place: Place;
}

export interface Connection {
  readonly from: PinReference;
  readonly to: PinReference;
}

/** What is fitted for each network adapter that a machine is given, and where. */
export interface AdapterBay {
  readonly typeName: string;
  readonly type: DeviceType;
  readonly slots: readonly number[];
  readonly place: Place;
}

/** Devices that the shell adds, connects and deletes as one. A machine takes no notice. */
export interface DeviceGroup {
  readonly name: string;
  /** The names of devices, or of groups. */
  devices: string[];
  /** Each stands for a `device.pin`. */
  ports: Record<string, string>;
}

/** A platform, as a BSD file defines it. */
export interface Definition {
  readonly file: string;
  /** The text of that file. */
  readonly source: string;
  readonly memory: number;
  readonly devices: readonly DeviceDefinition[];
  readonly connections: readonly Connection[];
  readonly adapters?: AdapterBay;
  readonly groups: readonly DeviceGroup[];
  /** Fitted only in a machine that runs firmware. */
  readonly firmware?: Pick<Definition, "devices" | "connections">;
}

/** The platform with its firmware section, whose connections replace those of the same outputs. */
export function withFirmwareSection({ firmware, ...platform }: Definition): Definition {
  if (!firmware) return platform;
  const isKept = ({ from: { device, pin } }: Connection): boolean =>
    !firmware.connections.some(({ from }) => from.device === device && from.pin === pin);
  return {
    ...platform,
    devices: [...platform.devices, ...firmware.devices],
    connections: [...platform.connections.filter(isKept), ...firmware.connections],
  };
}
