import { printable } from "./printable.ts";

const MAX_MESSAGE_LENGTH = 300;

const DESCRIPTIONS = new Map(
  Object.entries({
    EACCES: "permission denied",
    EADDRINUSE: "address already in use",
    EADDRNOTAVAIL: "address not available on this machine",
    EAFNOSUPPORT: "address family not supported",
    EAGAIN: "temporarily unavailable",
    EBADF: "bad file descriptor",
    EBUSY: "device or resource busy",
    ECONNABORTED: "connection aborted",
    ECONNREFUSED: "connection refused",
    ECONNRESET: "connection reset",
    EDQUOT: "disk quota exceeded",
    EEXIST: "file already exists",
    EFBIG: "file too large",
    EHOSTDOWN: "host is down",
    EHOSTUNREACH: "no route to host",
    EINVAL: "invalid argument",
    EIO: "input/output error",
    EISDIR: "is a directory",
    ELOOP: "too many levels of symbolic links",
    EMFILE: "too many open files",
    ENAMETOOLONG: "name too long",
    ENETDOWN: "network is down",
    ENETUNREACH: "network unreachable",
    ENFILE: "too many open files in the system",
    ENOBUFS: "out of buffer space",
    ENOENT: "no such file or directory",
    ENOMEM: "out of memory",
    ENOSPC: "no space left on device",
    ENOTCONN: "not connected",
    ENOTDIR: "not a directory",
    ENOTSOCK: "not a socket",
    EPERM: "operation not permitted",
    EPIPE: "closed by the other end",
    EPROTOTYPE: "wrong type of socket",
    EROFS: "read-only file system",
    ETIMEDOUT: "timed out",
  }),
);

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** An unknown code is returned as it is. */
export function describeErrorCode(code: string): string {
  return DESCRIPTIONS.get(code) ?? printable(code, MAX_MESSAGE_LENGTH);
}

/** Describes anything thrown, in words that are safe to print on one line. */
export function describeError(error: unknown): string {
  const message = error instanceof Error ? error.message || error.name : String(error);
  return DESCRIPTIONS.get(errorCode(error) ?? "") ?? printable(message, MAX_MESSAGE_LENGTH);
}
