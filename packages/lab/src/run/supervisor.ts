/** Keeps the first thing that went wrong in a lab, and ends every wait with it. */
export class Supervisor {
  failure: Error | undefined;
  private readonly waiting = new Set<(failure: Error) => void>();

  fail(failure: Error): void {
    this.failure ??= failure;
    for (const reject of this.waiting) reject(this.failure);
  }

  /** Settles as `work` does, unless the lab fails first. */
  guard<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.add(reject);
      work.then(resolve, (error: unknown) => reject(this.failure ?? error)).finally(() => this.waiting.delete(reject));
      if (this.failure) reject(this.failure);
    });
  }
}
