import { EAGER_IDLE_SECONDS } from "../sockets.ts";
import { IPPROTO_TCP, SOL_SOCKET, setOption } from "./ffi/libc.ts";

const SO_KEEPALIVE = 9;
const TCP_KEEPIDLE = 4;
const TCP_KEEPINTVL = 5;
const TCP_KEEPCNT = 6;

// A vanished peer is noticed after two and a half minutes, and NAT entries on the way stay fresh.
const IDLE_SECONDS = 60;
const INTERVAL_SECONDS = 15;
const PROBES = 6;
const EAGER_INTERVAL_SECONDS = 1;

export function enableKeepAlive(fd: number): void {
  setKeepAlive(fd, IDLE_SECONDS, INTERVAL_SECONDS);
}

export function enableEagerKeepAlive(fd: number): void {
  setKeepAlive(fd, EAGER_IDLE_SECONDS, EAGER_INTERVAL_SECONDS);
}

function setKeepAlive(fd: number, idleSeconds: number, intervalSeconds: number): void {
  setOption(fd, IPPROTO_TCP, TCP_KEEPIDLE, idleSeconds);
  setOption(fd, IPPROTO_TCP, TCP_KEEPINTVL, intervalSeconds);
  setOption(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
  setOption(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
}
