export const MAX_FILE_MB = 32;
export const MAX_MEMORY_GB = 2;
export const MAX_DEPTH = 32;
/** Counts the values that aliases stand for, each time that they are used. */
export const MAX_ALIASED_VALUES = 2_000_000;
/** Later errors are dropped, since each takes up to 1 kB and every character can cause one. */
export const MAX_YAML_ERRORS = 20_000;

/** Ends the reading of a file, at the offset in its text where it goes over a limit. */
export class FileLimitError extends Error {
  constructor(
    readonly offset: number,
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}
