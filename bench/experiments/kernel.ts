// System calls that the router itself has no use for.
import { dlopen } from "bun:ffi";
import { errorCode } from "../../src/net/errno.ts";
import { checked } from "../../src/net/linux/libc.ts";

export const { syscall, mmap } = dlopen("libc.so.6", {
  syscall: { args: ["i32", "i32", "usize", "usize", "usize", "usize", "usize"], returns: "i32" },
  mmap: { args: ["ptr", "usize", "i32", "i32", "i32", "usize"], returns: "ptr" },
}).symbols;

export function must(what: string, result: number): number {
  const outcome = checked(result);
  if (outcome < 0) throw new Error(`${what} failed: ${errorCode(outcome)}`);
  return outcome;
}
