import { App, type Ending, type UiOptions } from "./app.ts";
import { KeyQueue } from "./key-queue.ts";
import { Pace } from "./pace.ts";
import { Screen } from "./screen.tsx";
import { Tty } from "./terminal/tty.ts";

const POLL_INTERVAL = 1000;

/** Runs the UI until the user leaves or the terminal does. The terminal is restored however it ends. */
export async function startUi(options: UiOptions): Promise<Ending> {
  const ended = Promise.withResolvers<Ending>();
  const pace = new Pace(options.onQuit !== "stop");
  const changed = (): void => screen.schedule();
  const end = (ending: Ending): void => {
    keys.clear();
    ended.resolve(ending);
  };

  const screen: Screen = new Screen({
    size: () => tty.size,
    lines: () => app.draw(),
    show: (frame) => pace.spend(tty.show(frame)),
  });
  const keys = new KeyQueue((key) => {
    pace.forgive();
    return app.press(key);
  });
  const tty: Tty = new Tty({
    keys: (typed) => keys.push(typed),
    redraw: () => {
      pace.forgive();
      changed();
    },
    hungUp: () => end("hung_up"),
  });
  const app: App = new App(options, {
    size: () => tty.size,
    changed,
    repaint: () => tty.repaint(),
    suspend: tty.suspend,
    end,
  });

  const timer = setInterval(() => {
    if (pace.tick()) void app.poll();
  }, POLL_INTERVAL);
  const terminate = (): void => end(options.onQuit === "stop" ? "stopped" : "detached");
  const handlers = Object.entries({
    SIGTERM: terminate,
    SIGINT: terminate,
    uncaughtException: ended.reject,
    unhandledRejection: ended.reject,
  });

  try {
    for (const [event, handler] of handlers) process.on(event, handler);
    tty.open();
    keys.after(app.poll());
    return await ended.promise;
  } finally {
    clearInterval(timer);
    app.dispose();
    tty.close();
    screen.close();
    for (const [event, handler] of handlers) process.off(event, handler);
  }
}
