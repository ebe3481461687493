import { useEffect, useEffectEvent } from "react";
import { Disconnected } from "../../control/client.ts";
import { UserError } from "../../text/user-error.ts";
import { useRetainedState } from "./use-retained-state.ts";
import { type Fetcher, useRouter } from "./use-router.tsx";

interface RequestOptions {
  /** Repeats the request at each refresh. While disconnected, the last answer is kept. */
  live?: boolean;
  debounceMs?: number;
  /** Keeps the last answer under this id after unmounting. */
  retainAs?: string;
}

interface Answer<T> {
  data?: T;
  error?: string;
}

/** Calls `request` whenever the JSON of `deps` changes. While `loading`, the answer is the previous one. */
export function useRequest<T>(
  deps: unknown,
  request: () => Promise<T>,
  { live = false, debounceMs = 0, retainAs }: RequestOptions = {},
): Answer<T> & { loading: boolean } {
  const { fetchers } = useRouter();
  const key = JSON.stringify(deps);
  const [answer, setAnswer] = useRetainedState<Answer<T> & { key?: string }>(retainAs, {});
  const send = useEffectEvent(request);

  useEffect(() => {
    // Requests are numbered, so that a late answer cannot replace a newer one.
    let [sent, shown] = [0, 0];
    const fetcher: Fetcher = async () => {
      const number = ++sent;
      const result = await send().then(
        (data) => ({ data }),
        (error) => {
          if (!(error instanceof UserError)) throw error;
          return live && error instanceof Disconnected ? undefined : { error: error.message };
        },
      );
      return () => {
        if (!result || number < shown) return;
        shown = number;
        setAnswer({ key, ...result });
      };
    };
    const timer = setTimeout(async () => (await fetcher())(), debounceMs);
    if (live) fetchers.add(fetcher);
    return () => {
      shown = Number.POSITIVE_INFINITY;
      clearTimeout(timer);
      fetchers.delete(fetcher);
    };
  }, [key, live, debounceMs, fetchers, setAnswer]);

  return { data: answer.data, error: answer.error, loading: answer.key !== key };
}
