import { UserError } from "../../text/user-error.ts";

/** The readers of single values throw this for bad input. `message` and `fix` are worded as in a Problem. */
export class ValueError extends Error {
  constructor(
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}

/** Returns the result of `read`, or the ValueError that it throws. */
export function catchValueError<T>(read: () => T): T | ValueError {
  try {
    return read();
  } catch (error) {
    if (error instanceof ValueError) return error;
    throw error;
  }
}

/** Reads a value that the user typed, and turns a ValueError into a UserError that starts with its `option`. */
export function readUserValue<T>(read: () => T, option?: string): T {
  const value = catchValueError(read);
  if (!(value instanceof ValueError)) return value;
  throw new UserError(`${option ? `${option}: ` : ""}${value.message}. ${value.fix}`);
}
