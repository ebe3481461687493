import { useWindowSize } from "ink";
import {
  createContext,
  type ReactNode,
  use,
  useCallback,
  useEffect,
  useEffectEvent,
  useMemo,
  useState,
} from "react";
import type { ControlClient } from "../../control/client.ts";
import type { Status } from "../../control/messages.ts";
import { UserError } from "../../text/user-error.ts";
import { useConnection } from "./use-connection.ts";

export interface RouterOptions {
  /** Rejects while the router is away. */
  connect: () => Promise<ControlClient>;
  readOnly: boolean;
}

/** Fetches something, and resolves to the function that shows it. */
export type Fetcher = () => Promise<() => void>;

interface Router {
  call: ControlClient["call"];
  /** Fetches the status, and all that is on the screen, now. */
  refresh(): Promise<void>;
  /** Those that each refresh runs. */
  fetchers: Set<Fetcher>;
  setPaused(paused: boolean): void;
}

interface RouterState {
  /** The latest, which is kept while the router is away. */
  status: Status | undefined;
  connected: boolean;
  /** What to tell the user, once it has lasted. `silent` is connected, but not answering. */
  trouble: "away" | "silent" | undefined;
  paused: boolean;
  /** Why nothing can be changed. */
  readOnly: string | undefined;
}

// Milliseconds.
const INTERVAL = 1000;
const AWAY_AFTER = 1000;
const SILENT_AFTER = 3000;
/** A screen with more cells than this refreshes less often, in proportion, so that it costs no more. */
const FULL_RATE_CELLS = 200 * 50;

const RouterContext = createContext<Router | undefined>(undefined);
const StateContext = createContext<RouterState | undefined>(undefined);

export function RouterProvider({
  connect,
  readOnly,
  children,
}: RouterOptions & { children: ReactNode }): ReactNode {
  const { call, connected } = useConnection(connect);
  const [status, setStatus] = useState<Status>();
  const [trouble, setTrouble] = useState<RouterState["trouble"]>();
  const [paused, setPaused] = useState(false);
  const [fetchers] = useState(() => new Set<Fetcher>());
  const { columns, rows } = useWindowSize();
  const interval = INTERVAL * Math.max(1, (columns * rows) / FULL_RATE_CELLS);

  const refresh = useCallback(
    async (others: Iterable<Fetcher> = fetchers) => {
      const fetchStatus = call("status").catch((error) => {
        if (!(error instanceof UserError)) throw error;
      });
      // Everything is shown in one go, since Ink draws the whole screen for each update.
      const [latest, ...shows] = await Promise.all([fetchStatus, ...Array.from(others, (fetch) => fetch())]);
      for (const show of shows) show();
      if (!latest) return;
      setStatus(latest);
      setTrouble(undefined);
    },
    [call, fetchers],
  );
  const poll = useEffectEvent(() => refresh(paused ? [] : fetchers));

  useEffect(() => {
    if (!connected) {
      const timer = setTimeout(setTrouble, AWAY_AFTER, "away");
      return () => clearTimeout(timer);
    }
    let silence: NodeJS.Timeout | undefined;
    async function tick(fetch: () => Promise<void>): Promise<void> {
      if (silence) return;
      silence = setTimeout(setTrouble, SILENT_AFTER, "silent");
      await fetch();
      clearTimeout(silence);
      silence = undefined;
    }
    void tick(refresh);
    const timer = setInterval(tick, interval, poll);
    return () => {
      clearInterval(timer);
      clearTimeout(silence);
    };
  }, [connected, interval, refresh]);

  const router = useMemo(() => ({ call, refresh, fetchers, setPaused }), [call, refresh, fetchers]);
  const why = readOnly ? "attached with --read-only" : (status?.read_only ?? undefined);
  const state = useMemo(
    () => ({ status, connected, trouble, paused, readOnly: why }),
    [status, connected, trouble, paused, why],
  );
  return (
    <RouterContext value={router}>
      <StateContext value={state}>{children}</StateContext>
    </RouterContext>
  );
}

export function useRouter(): Router {
  return use(RouterContext) as Router;
}

/** The component renders again at each refresh. */
export function useRouterState(): RouterState {
  return use(StateContext) as RouterState;
}
