export const EXIT_USAGE = 2;

/** A failure that the user can act on. Only its message is shown, without a stack trace. */
export class UserError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}
