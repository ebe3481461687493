export const WRONG_USAGE = 2;

/** A failure that the user can act on. Its message is the whole story, so no stack trace is shown. */
export class UserError extends Error {
  /** 1 for a failure, or WRONG_USAGE. */
  readonly exitCode: number;

  constructor(message: string, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}
