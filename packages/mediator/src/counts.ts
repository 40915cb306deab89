/** Events by cause. Each also counts in the parent, whose totals outlive this one. */
export class Counts {
  private readonly byCause = new Map<string, number>();

  constructor(private readonly parent?: Counts) {}

  add(cause: string): void {
    this.byCause.set(cause, (this.byCause.get(cause) ?? 0) + 1);
    this.parent?.add(cause);
  }

  toJSON(): Record<string, number> {
    return Object.fromEntries(this.byCause);
  }
}
