import { dlopen } from "bun:ffi";
import { closeSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { describeError, describeErrorCode } from "../../../text/errors.ts";
import { errorCode } from "../errno.ts";
import type { Succession } from "../platform.ts";
import { checked, F_SETFD, FD_CLOEXEC, libc, NativeMemory } from "./libc.ts";

const SYS_MEMFD_CREATE = process.arch === "x64" ? 319 : 279;
const SIG_BLOCK = 0;
const SIG_UNBLOCK = 1;
const SIG_IGN = 1;
const SIGACTION_SIZE = 256;
const SIGSET_SIZE = 128;
const POINTER_SIZE = 8;

function loadCalls() {
  return dlopen("libc.so.6", {
    execve: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
    sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
    sigprocmask: { args: ["i32", "ptr", "ptr"], returns: "i32" },
    // Older C libraries have no wrapper for memfd_create.
    syscall: { args: ["usize", "ptr", "usize"], returns: "i32" },
  }).symbols;
}

/** Unlike `process.execve`, this leaves the process running if it fails. */
export const replaceProcess: Succession["replace"] = async (replacement, confirm) => {
  const { path, argv, keep, note, environment, signals } = replacement;
  const calls = loadCalls();
  const file = checked(calls.syscall(SYS_MEMFD_CREATE, Buffer.from("handover\0"), 0));
  if (file < 0) return describeErrorCode(errorCode(file));
  try {
    try {
      writeFileSync(file, note);
    } catch (error) {
      return describeError(error);
    }
    for (const fd of keep) libc.fcntl(fd, F_SETFD, 0);
    const variables = Object.entries(environment(file)).map(([name, value]) => `${name}=${value}`);
    const args = [Buffer.from(`${path}\0`), stringArray(argv), stringArray(variables)] as const;
    const mask = signalSet(signals);
    const handlers = signals.map((name) => ({
      signal: constants.signals[name],
      action: new NativeMemory(SIGACTION_SIZE),
    }));
    const ignore = new NativeMemory(SIGACTION_SIZE);
    ignore.ints[0] = SIG_IGN;
    if (!(await confirm())) return undefined;

    // A blocked signal stays pending across execve, for the new code's handlers. It is ignored as well, so that
    // it cannot end the process if it is unblocked sooner, as by a shell script on the way.
    calls.sigprocmask(SIG_BLOCK, mask, null);
    for (const { signal, action } of handlers) calls.sigaction(signal, ignore.bytes, action.bytes);
    const result = checked(calls.execve(...args));
    for (const { signal, action } of handlers) calls.sigaction(signal, action.bytes, null);
    calls.sigprocmask(SIG_UNBLOCK, mask, null);
    return describeErrorCode(errorCode(result));
  } finally {
    for (const fd of keep) libc.fcntl(fd, F_SETFD, FD_CLOEXEC);
    closeSync(file);
  }
};

export function unblockSignals(signals: readonly NodeJS.Signals[]): void {
  loadCalls().sigprocmask(SIG_UNBLOCK, signalSet(signals), null);
}

function signalSet(signals: readonly NodeJS.Signals[]): Buffer {
  const { bytes, ints } = new NativeMemory(SIGSET_SIZE);
  ints[0] = signals.reduce((bits, signal) => bits | (1 << (constants.signals[signal] - 1)), 0);
  return bytes;
}

/** A `char *[]` that ends in a null, followed by the strings that it points to. */
function stringArray(texts: string[]): Buffer {
  let at = (texts.length + 1) * POINTER_SIZE;
  const { bytes, pointer } = new NativeMemory(
    texts.reduce((size, text) => size + Buffer.byteLength(text) + 1, at),
  );
  for (const [index, text] of texts.entries()) {
    bytes.writeBigUInt64LE(BigInt(pointer + at), index * POINTER_SIZE);
    at += bytes.write(text, at) + 1;
  }
  return bytes;
}
