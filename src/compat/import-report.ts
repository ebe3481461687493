import type { Problem } from "../model/problem.ts";
import { catchValueError, ValueError } from "../model/values/value-error.ts";

/** Where a value comes from in the other tool's configuration. */
export interface Origin {
  line?: number;
  /** The name of a variable or a flag. */
  label?: string;
}

/**
 * Collects the problems in another tool's configuration.
 * The methods return undefined, so that a parser can report a problem and give up in one statement.
 */
export class ImportReport {
  /** The errors, and the warnings that a running router logs. */
  readonly problems: Problem[] = [];
  /** What the other tool accepts but looks unintended. Only `import` lists these. */
  readonly mistakes: Problem[] = [];

  error(origin: Origin, message: string, fix?: string): undefined {
    this.problems.push(problemAt("error", origin, message, fix));
  }

  warn(origin: Origin, message: string, fix?: string): undefined {
    this.problems.push(problemAt("warning", origin, message, fix));
  }

  mistake(origin: Origin, message: string, fix?: string): undefined {
    this.mistakes.push(problemAt("warning", origin, message, fix));
  }

  /** Returns the result of `read`. If that throws a ValueError, reports it and returns undefined. */
  attempt<T>(origin: Origin, read: () => T): T | undefined {
    const result = catchValueError(read);
    return result instanceof ValueError ? this.error(origin, result.message, result.fix) : result;
  }
}

export function problemAt(severity: Problem["severity"], at: Origin, message: string, fix?: string): Problem {
  return { severity, line: at.line, message: at.label ? `${at.label}: ${message}` : message, fix };
}
