import chalk from "chalk";
import { render } from "ink";
import { withAsciiFallback } from "./ascii-fallback.ts";
import { Frame } from "./frame/frame.tsx";
import type { OnQuit } from "./frame/use-global-keys.tsx";
import { RouterProvider, type RouterProviderOptions, UiProvider } from "./hooks/index.ts";
import { KeyboardProvider } from "./keys/index.ts";

/** How the UI ended. On `stopped`, it is the caller that stops the router. */
type UiExit = "detached" | "stopped" | "hung_up";

const MAX_FPS = 20;

/** Runs the UI until the user quits or the terminal closes. The terminal is always restored. */
export async function startUi({
  onQuit,
  ...router
}: RouterProviderOptions & { onQuit: OnQuit }): Promise<UiExit> {
  // Chalk would send no styles to an unknown terminal, which would make the selection invisible.
  chalk.level = 1;
  const { stdin, stdout } = process;
  const ended = Promise.withResolvers<UiExit>();
  const hangUp = (): void => ended.resolve("hung_up");
  const terminate = (): void => ended.resolve(onQuit === "stop" ? "stopped" : "detached");
  const handlers = Object.entries({
    SIGHUP: hangUp,
    SIGTERM: terminate,
    SIGINT: terminate,
    uncaughtException: ended.reject,
    unhandledRejection: ended.reject,
  });
  for (const [event, handler] of handlers) process.on(event, handler);
  // These stay attached, since a write to a closed terminal may fail later.
  stdin.on("end", hangUp).on("error", hangUp);
  stdout.on("error", hangUp);

  const app = (
    <RouterProvider {...router}>
      <UiProvider>
        <KeyboardProvider>
          <Frame onQuit={onQuit} />
        </KeyboardProvider>
      </UiProvider>
    </RouterProvider>
  );
  const ink = render(app, {
    stdout: withAsciiFallback(stdout, process.env),
    alternateScreen: true,
    incrementalRendering: true,
    maxFps: MAX_FPS,
    exitOnCtrlC: false,
    // These override Ink's guesses from $CI and $INK_SCREEN_READER.
    interactive: true,
    isScreenReaderEnabled: false,
  });
  try {
    return await Promise.race([ended.promise, ink.waitUntilExit() as Promise<UiExit>]);
  } finally {
    ink.unmount();
    for (const [event, handler] of handlers) process.off(event, handler);
  }
}
