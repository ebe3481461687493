import { IPPROTO_TCP, SOL_SOCKET, setOption } from "./ffi/libc.ts";

const SO_KEEPALIVE = 9;
const TCP_KEEPIDLE = 4;
const TCP_KEEPINTVL = 5;
const TCP_KEEPCNT = 6;

// A vanished peer is noticed after two and a half minutes, and NAT entries on the way stay fresh.
const IDLE_SECONDS = 60;
const INTERVAL_SECONDS = 15;
const PROBES = 6;

export function enableKeepAlive(fd: number): void {
  setOption(fd, IPPROTO_TCP, TCP_KEEPIDLE, IDLE_SECONDS);
  setOption(fd, IPPROTO_TCP, TCP_KEEPINTVL, INTERVAL_SECONDS);
  setOption(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
  setOption(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
}
