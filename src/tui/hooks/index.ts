export * from "./use-edits.tsx";
export * from "./use-list.ts";
export * from "./use-remembered.ts";
export * from "./use-request.ts";
export * from "./use-router.tsx";
export * from "./use-terminal.ts";
export * from "./use-ui.tsx";
