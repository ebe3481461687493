// SHIM: delete this file once nothing imports it.
export type { BridgeAddress } from "../bridge/request.ts";
export type { Report } from "../context/worker-message.ts";
export type { Plan, PlannedBackend, PlannedListener, PlannedRoute } from "../state/worker-config.ts";
