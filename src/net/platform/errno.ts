// Socket calls return minus an errno on failure, so that the hot path throws and allocates nothing.
import { constants } from "node:os";
import { describeErrorCode, errorCode } from "../../text/errors.ts";

export const {
  EACCES,
  EADDRINUSE,
  EADDRNOTAVAIL,
  EAFNOSUPPORT,
  EAGAIN,
  EBUSY,
  ECONNREFUSED,
  ECONNRESET,
  EINPROGRESS,
  EINVAL,
  EMFILE,
  EMSGSIZE,
  ENFILE,
  ENOBUFS,
  ENODEV,
  ENOENT,
  ENOMEM,
  ENXIO,
  EPERM,
  EPIPE,
  ETIMEDOUT,
} = constants.errno;

// The list is reversed so that the first of two names for a number wins: EAGAIN, not EWOULDBLOCK.
const NAMES = new Map(
  Object.entries(constants.errno)
    .map(([name, number]): [number, string] => [-number, name])
    .reverse(),
);

/** Returns the name of a negative result, such as "ECONNREFUSED". */
export function errnoName(result: number): string {
  return NAMES.get(result) ?? `error ${-result}`;
}

export function describeErrno(result: number): string {
  return describeErrorCode(errnoName(result));
}

/** Whether the router is out of descriptors or memory, which is no fault of the client or the backend. */
export function isOutOfResources(result: number): boolean {
  return result === -EMFILE || result === -ENFILE || result === -ENOBUFS || result === -ENOMEM;
}

/** Converts an error from the runtime to a negative result. An unknown error becomes -EIO. */
export function toErrno(error: unknown): number {
  const code = errorCode(error) as keyof typeof constants.errno;
  return -(constants.errno[code] ?? constants.errno.EIO);
}
