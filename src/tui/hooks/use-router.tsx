import {
  createContext,
  type PropsWithChildren,
  type ReactNode,
  use,
  useEffect,
  useEffectEvent,
  useState,
} from "react";
import type { ControlClient } from "../../control/client.ts";
import type { Status } from "../../control/messages.ts";
import { UserError } from "../../text/user-error.ts";
import { useControlClient } from "./use-control-client.ts";
import { useRefreshInterval } from "./use-refresh-interval.ts";

export interface RouterProviderOptions {
  connect: () => Promise<ControlClient>;
  readOnly?: boolean;
  /** The router runs in this process, whose CPU time then does not measure the UI. */
  sharesProcess?: boolean;
}

/** Fetches data, and resolves to a function that shows it. */
export type Fetcher = () => Promise<() => void>;

interface RouterState {
  call: ControlClient["call"];
  connected: boolean;
  /** The last status is kept during an outage. */
  status: Status | undefined;
  /** A brief outage, as in an upgrade, does not set this. */
  outage: "disconnected" | "unresponsive" | undefined;
  /** The reason why changes are refused, if they are. */
  readOnly: string | undefined;
  /** Each refresh runs these, unless the view is paused. */
  fetchers: Set<Fetcher>;
  refresh(): Promise<void>;
  paused: boolean;
  setPaused(paused: boolean): void;
}

const DISCONNECTED_AFTER_MS = 1000;
const UNRESPONSIVE_AFTER_MS = 3000;

const RouterContext = createContext<RouterState | undefined>(undefined);

export function RouterProvider({
  children,
  ...options
}: PropsWithChildren<RouterProviderOptions>): ReactNode {
  const { call, connected } = useControlClient(options.connect);
  const [status, setStatus] = useState<Status>();
  const [outage, setOutage] = useState<RouterState["outage"]>();
  const [paused, setPaused] = useState(false);
  const [fetchers] = useState(() => new Set<Fetcher>());
  const nextInterval = useEffectEvent(useRefreshInterval(options.sharesProcess));

  async function refresh(others: Iterable<Fetcher> = fetchers): Promise<void> {
    const fetchStatus = call("status").catch((error) => {
      if (!(error instanceof UserError)) throw error;
    });
    // All answers are shown together, since Ink redraws the whole screen for each update.
    const [latest, ...shows] = await Promise.all([fetchStatus, ...Array.from(others, (fetch) => fetch())]);
    for (const show of shows) show();
    if (!latest) return;
    setStatus(latest);
    setOutage(undefined);
  }
  const poll = useEffectEvent((evenIfPaused: boolean) => refresh(paused && !evenIfPaused ? [] : fetchers));

  useEffect(() => {
    if (!connected) {
      const timer = setTimeout(setOutage, DISCONNECTED_AFTER_MS, "disconnected");
      return () => clearTimeout(timer);
    }
    // While this timer is set, an answer is outstanding, and a slow router is not asked again.
    let answerTimer: NodeJS.Timeout | undefined;
    let tickTimer: NodeJS.Timeout;
    async function tick(isFirst = false): Promise<void> {
      tickTimer = setTimeout(tick, nextInterval(isFirst));
      if (answerTimer) return;
      answerTimer = setTimeout(setOutage, UNRESPONSIVE_AFTER_MS, "unresponsive");
      await poll(isFirst);
      clearTimeout(answerTimer);
      answerTimer = undefined;
    }
    void tick(true);
    return () => {
      clearTimeout(tickTimer);
      clearTimeout(answerTimer);
    };
  }, [connected]);

  const readOnly = options.readOnly ? "attached with --read-only" : (status?.read_only ?? undefined);
  const router = { call, connected, status, outage, readOnly, fetchers, refresh, paused, setPaused };
  return <RouterContext value={router}>{children}</RouterContext>;
}

/** A component that calls this renders again at each refresh. */
export function useRouter(): RouterState {
  return use(RouterContext) as RouterState;
}
