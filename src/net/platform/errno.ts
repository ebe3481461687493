// Socket calls return minus an errno on failure, so that the hot path throws and allocates nothing.
import { constants } from "node:os";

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
  EINTR,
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

const NAMES = new Map(
  Object.entries(constants.errno)
    .map(([name, number]): [number, string] => [-number, name])
    .reverse(),
);

/** `ECONNREFUSED` for its negative result. */
export function errorCode(result: number): string {
  return NAMES.get(result) ?? `error ${-result}`;
}

/** The router has run out of something; neither the client nor the backend is at fault. */
export function isExhaustion(result: number): boolean {
  return result === -EMFILE || result === -ENFILE || result === -ENOBUFS || result === -ENOMEM;
}

/** The negative result that stands for one of the runtime's errors. */
export function resultOf(error: unknown): number {
  const code = (error as NodeJS.ErrnoException).code as keyof typeof constants.errno;
  return -(constants.errno[code] ?? constants.errno.EIO);
}
