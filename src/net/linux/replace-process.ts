import { dlopen } from "bun:ffi";
import { closeSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { describeError, describeErrorCode } from "../../text/errors.ts";
import { errorCode } from "../errno.ts";
import type { Succession } from "../platform.ts";
import { checked, F_SETFD, FD_CLOEXEC, libc, NativeMemory } from "./libc.ts";

const SYS_MEMFD_CREATE = process.arch === "x64" ? 319 : 279;
const SIG_IGN = 1;
const SIGACTION_SIZE = 256;
const POINTER_SIZE = 8;

/** Unlike `process.execve`, this leaves the process running if it fails. */
export const replaceProcess: Succession["replace"] = ({ path, argv }, keep, variable, note) => {
  const { symbols } = dlopen("libc.so.6", {
    execve: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
    sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
    // Older C libraries have no wrapper for memfd_create.
    syscall: { args: ["usize", "ptr", "usize"], returns: "i32" },
  });
  const file = checked(symbols.syscall(SYS_MEMFD_CREATE, Buffer.from("handover\0"), 0));
  if (file < 0) return describeErrorCode(errorCode(file));
  try {
    writeFileSync(file, note);
  } catch (error) {
    closeSync(file);
    return describeError(error);
  }

  // A SIGHUP before the new code has its handler would end the process.
  const [ignore, before] = [new NativeMemory(SIGACTION_SIZE), new NativeMemory(SIGACTION_SIZE)];
  ignore.ints[0] = SIG_IGN;
  symbols.sigaction(constants.signals.SIGHUP, ignore.bytes, before.bytes);
  for (const fd of keep) libc.fcntl(fd, F_SETFD, 0);

  const environment = Object.entries({ ...process.env, [variable]: file }).map(
    ([name, value]) => `${name}=${value}`,
  );
  const result = checked(
    symbols.execve(Buffer.from(`${path}\0`), stringArray(argv), stringArray(environment)),
  );

  for (const fd of keep) libc.fcntl(fd, F_SETFD, FD_CLOEXEC);
  symbols.sigaction(constants.signals.SIGHUP, before.bytes, null);
  closeSync(file);
  return describeErrorCode(errorCode(result));
};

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
