export const INTEL = 0x8086;
