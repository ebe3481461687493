import { dlopen } from "bun:ffi";
import { closeSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { describeError } from "../../../../text/errors.ts";
import { describeErrno } from "../../errno.ts";
import type { InPlaceUpgrade } from "../../platform.ts";
import { cString, intCall, libc, NativeMemory, orErrno } from "../ffi/libc.ts";

const F_SETFD = 2;
const FD_CLOEXEC = 1;

const SYS_MEMFD_CREATE = process.arch === "x64" ? 319 : 279;
const SIG_BLOCK = 0;
const SIG_UNBLOCK = 1;
const SIG_IGN = 1;
const SIGACTION_SIZE = 256;
const SIGSET_SIZE = 128;
const POINTER_SIZE = 8;

function loadCalls() {
  return dlopen("libc.so.6", {
    execve: intCall("ptr", "ptr", "ptr"),
    sigaction: intCall("i32", "ptr", "ptr"),
    sigprocmask: intCall("i32", "ptr", "ptr"),
    // Older C libraries have no wrapper for memfd_create.
    syscall: intCall("usize", "ptr", "usize"),
  }).symbols;
}

/** Calls execve. Unlike `process.execve`, it leaves the process running on failure. */
export const replaceProcess: InPlaceUpgrade["replace"] = async (options, confirm) => {
  const { path, argv, keep, payload, environment, signals } = options;
  const calls = loadCalls();
  const file = orErrno(calls.syscall(SYS_MEMFD_CREATE, cString("handover"), 0));
  if (file < 0) return describeErrno(file);
  try {
    try {
      writeFileSync(file, payload);
    } catch (error) {
      return describeError(error);
    }
    for (const fd of keep) libc.fcntl(fd, F_SETFD, 0);
    const variables = Object.entries(environment(file)).map(([name, value]) => `${name}=${value}`);
    const args = [cString(path), stringArray(argv), stringArray(variables)] as const;
    const mask = signalSet(signals);
    const handlers = signals.map((name) => ({
      signal: constants.signals[name],
      action: new NativeMemory(SIGACTION_SIZE),
    }));
    const ignore = new NativeMemory(SIGACTION_SIZE);
    ignore.ints[0] = SIG_IGN;
    if (!(await confirm())) return undefined;

    // A blocked signal stays pending across execve, until the new binary has handlers. It is also ignored, so that it
    // cannot end the process if a wrapper script unblocks it first.
    calls.sigprocmask(SIG_BLOCK, mask, null);
    for (const { signal, action } of handlers) calls.sigaction(signal, ignore.bytes, action.bytes);
    const result = orErrno(calls.execve(...args));
    for (const { signal, action } of handlers) calls.sigaction(signal, action.bytes, null);
    calls.sigprocmask(SIG_UNBLOCK, mask, null);
    return describeErrno(result);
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

/** Builds a null-terminated `char *[]`, followed by the strings that it points to. */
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
