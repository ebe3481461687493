export * from "./use-edits.tsx";
export * from "./use-remembered.ts";
export * from "./use-request.ts";
export * from "./use-router.tsx";
export * from "./use-ui.tsx";
