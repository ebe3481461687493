import { createContext, type ReactNode, use, useEffect, useEffectEvent, useState } from "react";
import type { ControlClient } from "../../control/client.ts";
import type { Status } from "../../control/messages.ts";
import { UserError } from "../../text/user-error.ts";
import { useConnection } from "./use-connection.ts";
import { useRefreshInterval } from "./use-refresh-interval.ts";

export interface RouterOptions {
  /** Rejects while the router is away. */
  connect: () => Promise<ControlClient>;
  readOnly: boolean;
  /** The router runs in this process, so the CPU time says nothing of the UI. */
  sharesProcess?: boolean;
}

/** Fetches something, and resolves to the function that shows it. */
export type Fetcher = () => Promise<() => void>;

interface Router {
  call: ControlClient["call"];
  connected: boolean;
  /** The latest, which is kept while the router is away. */
  status: Status | undefined;
  /** What to tell the user, once it has lasted. `silent` is connected, but not answering. */
  trouble: "away" | "silent" | undefined;
  /** Why nothing can be changed. */
  readOnly: string | undefined;
  /** Those that each refresh runs, unless the view is paused. */
  fetchers: Set<Fetcher>;
  /** Fetches the status, and all that is on the screen, now. */
  refresh(): Promise<void>;
  paused: boolean;
  setPaused(paused: boolean): void;
}

// Milliseconds.
const AWAY_AFTER = 1000;
const SILENT_AFTER = 3000;

const RouterContext = createContext<Router | undefined>(undefined);

export function RouterProvider({ children, ...options }: RouterOptions & { children: ReactNode }): ReactNode {
  const { call, connected } = useConnection(options.connect);
  const [status, setStatus] = useState<Status>();
  const [trouble, setTrouble] = useState<Router["trouble"]>();
  const [paused, setPaused] = useState(false);
  const [fetchers] = useState(() => new Set<Fetcher>());
  const nextInterval = useEffectEvent(useRefreshInterval(options.sharesProcess ?? false));

  async function refresh(others: Iterable<Fetcher> = fetchers): Promise<void> {
    const fetchStatus = call("status").catch((error) => {
      if (!(error instanceof UserError)) throw error;
    });
    // Everything is shown in one go, since Ink draws the whole screen for each update.
    const [latest, ...shows] = await Promise.all([fetchStatus, ...Array.from(others, (fetch) => fetch())]);
    for (const show of shows) show();
    if (!latest) return;
    setStatus(latest);
    setTrouble(undefined);
  }
  const poll = useEffectEvent((evenIfPaused: boolean) => refresh(paused && !evenIfPaused ? [] : fetchers));

  useEffect(() => {
    if (!connected) {
      const awayTimer = setTimeout(setTrouble, AWAY_AFTER, "away");
      return () => clearTimeout(awayTimer);
    }
    // It is set while an answer is awaited, so that a slow router is not asked again.
    let silenceTimer: NodeJS.Timeout | undefined;
    let tickTimer: NodeJS.Timeout;
    async function tick(isFirst = false): Promise<void> {
      tickTimer = setTimeout(tick, nextInterval(isFirst));
      if (silenceTimer) return;
      silenceTimer = setTimeout(setTrouble, SILENT_AFTER, "silent");
      await poll(isFirst);
      clearTimeout(silenceTimer);
      silenceTimer = undefined;
    }
    void tick(true);
    return () => {
      clearTimeout(tickTimer);
      clearTimeout(silenceTimer);
    };
  }, [connected]);

  const readOnly = options.readOnly ? "attached with --read-only" : (status?.read_only ?? undefined);
  const router = { call, connected, status, trouble, readOnly, fetchers, refresh, paused, setPaused };
  return <RouterContext value={router}>{children}</RouterContext>;
}

/** The connection to the router, and its status. A component that calls this renders again at each refresh. */
export function useRouter(): Router {
  return use(RouterContext) as Router;
}
