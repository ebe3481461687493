export * from "./use-request.ts";
export * from "./use-retained-state.ts";
export * from "./use-router.tsx";
export * from "./use-ui.tsx";
