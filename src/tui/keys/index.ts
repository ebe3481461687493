export * from "./binding.ts";
export * from "./keystroke.ts";
export * from "./line-editor.ts";
export * from "./use-keys.tsx";
