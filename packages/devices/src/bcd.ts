export function toBcd(value: number): number {
  return value < 10 ? value : toBcd(Math.floor(value / 10)) * 16 + (value % 10);
}

export function fromBcd(value: number): number {
  return value < 16 ? value : fromBcd(value >> 4) * 10 + (value & 0xf);
}
