/** Offsets in the Linux/x86 boot protocol's setup header, which are the same in a bzImage and in the zero page. */
export const Setup = {
  start: 0x1f1,
  setupSectors: 0x1f1,
  systemParagraphs: 0x1f4,
  videoMode: 0x1fa,
  bootFlag: 0x1fe,
  /** A short jump, whose distance says where the header ends. */
  jumpDistance: 0x201,
  magic: 0x202,
  version: 0x206,
  loaderType: 0x210,
  loadFlags: 0x211,
  code32Start: 0x214,
  initrdAddress: 0x218,
  initrdSize: 0x21c,
  commandLine: 0x228,
  initrdLimit: 0x22c,
  kernelAlignment: 0x230,
  relocatable: 0x234,
  extendedFlags: 0x236,
  commandLineLimit: 0x238,
  payloadOffset: 0x248,
  payloadLength: 0x24c,
  setupData: 0x250,
  preferredAddress: 0x258,
  initSize: 0x260,
  /** The zero page has room for the header up to here. */
  limit: 0x290,
} as const;

export const SETUP_MAGIC = "HdrS";
export const LOADED_HIGH = 1;
