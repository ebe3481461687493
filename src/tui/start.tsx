import chalk from "chalk";
import { render } from "ink";
import { App, type Ending, type UiOptions } from "./app.tsx";
import { fitToLocale } from "./helpers/ascii.ts";

/** Keys that come in a burst share a frame. The last of them is drawn at once. */
const MAX_FPS = 20;

/** Runs the UI until the user leaves or the terminal does. The terminal is restored however it ends. */
export async function startUi(options: UiOptions): Promise<Ending> {
  // Chalk would send no styles to a terminal that it does not know, and the selection would be invisible.
  chalk.level = 1;
  const { stdin, stdout } = process;
  const ended = Promise.withResolvers<Ending>();
  const hangUp = (): void => ended.resolve("hung_up");
  const terminate = (): void => ended.resolve(options.onQuit === "stop" ? "stopped" : "detached");
  const handlers = Object.entries({
    SIGHUP: hangUp,
    SIGTERM: terminate,
    SIGINT: terminate,
    uncaughtException: ended.reject,
    unhandledRejection: ended.reject,
  });
  for (const [event, handler] of handlers) process.on(event, handler);
  // These are never removed: a write to a vanished terminal may report its failure later.
  stdin.on("end", hangUp).on("error", hangUp);
  stdout.on("error", hangUp);

  const ink = render(<App {...options} />, {
    stdout: fitToLocale(stdout, process.env),
    alternateScreen: true,
    incrementalRendering: true,
    maxFps: MAX_FPS,
    exitOnCtrlC: false,
    // There is a terminal, whatever CI or INK_SCREEN_READER in the environment say.
    interactive: true,
    isScreenReaderEnabled: false,
  });
  try {
    return await Promise.race([ended.promise, ink.waitUntilExit() as Promise<Ending>]);
  } finally {
    ink.unmount();
    for (const [event, handler] of handlers) process.off(event, handler);
  }
}
