/** The result bytes of the 82077AA (its datasheet, section 6). */
export const Status0 = { fault: 0x10, seekEnd: 0x20, abnormal: 0x40, invalid: 0x80, polling: 0xc0 } as const;
export const Status1 = {
  none: 0,
  missingAddressMark: 0x01,
  noData: 0x04,
  overrun: 0x10,
  dataError: 0x20,
  endOfCylinder: 0x80,
} as const;
export const Status3 = { twoSided: 0x08, trackZero: 0x10, ready: 0x20 } as const;

/** The second byte of most commands, which is also the bottom of status 0 and 3. */
export const Select = { drive: 3, head: 4 } as const;
/** A sector holds 128 << N bytes. */
export const SIZE_CODE = 2;
