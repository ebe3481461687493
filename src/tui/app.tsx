import type { ReactNode } from "react";
import { Frame } from "./frame/frame.tsx";
import type { OnQuit } from "./frame/use-commands.tsx";
import { type RouterOptions, RouterProvider } from "./hooks/use-router.tsx";
import { UiProvider } from "./hooks/use-ui.tsx";
import { KeyboardProvider } from "./keys/use-keys.tsx";

export interface UiOptions extends RouterOptions {
  onQuit: OnQuit;
}

/** Stopping the router is left to the caller. */
export type Ending = "detached" | "stopped" | "hung_up";

export function App({ onQuit, ...router }: UiOptions): ReactNode {
  return (
    <RouterProvider {...router}>
      <UiProvider>
        <KeyboardProvider>
          <Frame onQuit={onQuit} />
        </KeyboardProvider>
      </UiProvider>
    </RouterProvider>
  );
}
