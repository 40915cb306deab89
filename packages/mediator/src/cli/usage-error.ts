/** A fault in the command line or in a file that it names: exit status 2. */
export class UsageError extends Error {}
