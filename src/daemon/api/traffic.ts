import type { Traffic } from "../../control/messages.ts";
import {
  ACTIVE,
  BLOCKED,
  BYTES_DOWN,
  BYTES_UP,
  CONNECTIONS,
  FAILURES,
  REFUSED,
} from "../../telemetry/traffic/counters.ts";
import type { Router } from "../router/router.ts";

/** Rates are averaged over this long for sorting, so that rows do not jump about. */
export const SORT_RATE_SECONDS = 5;

export function trafficOf({ counterStore, rateMeter }: Router, slot: number): Traffic {
  const { connections, up, down } = rateMeter.history(slot, 1);
  return {
    connections: counterStore.total(slot, CONNECTIONS),
    active: counterStore.total(slot, ACTIVE),
    bytes_up: counterStore.total(slot, BYTES_UP),
    bytes_down: counterStore.total(slot, BYTES_DOWN),
    refused: counterStore.total(slot, REFUSED),
    blocked: counterStore.total(slot, BLOCKED),
    failures: counterStore.total(slot, FAILURES),
    connection_rate: connections[0] ?? 0,
    up_rate: up[0] ?? 0,
    down_rate: down[0] ?? 0,
  };
}
