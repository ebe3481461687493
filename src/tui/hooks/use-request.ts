import { useEffect, useEffectEvent } from "react";
import { Disconnected } from "../../control/client.ts";
import { UserError } from "../../text/user-error.ts";
import { useRemembered } from "./use-remembered.ts";
import { type Fetcher, useRouter } from "./use-router.tsx";

interface RequestOptions {
  /** It is asked again at each refresh. While the router is away, the last answer stands. */
  live?: boolean;
  /** It is asked only once its subject has stayed the same for this long, as when the user pauses in typing. */
  delayMs?: number;
  /** An id under which the last answer outlives the component. */
  remember?: string;
}

interface Answer<T> {
  data?: T;
  /** The router's reason for giving none. */
  error?: string;
}

/** Asks the router whenever `subject`, which is plain data, changes. While `loading`, the answer is for an earlier one. */
export function useRequest<T>(
  subject: unknown,
  ask: () => Promise<T>,
  { live = false, delayMs = 0, remember }: RequestOptions = {},
): Answer<T> & { loading: boolean } {
  const { fetchers } = useRouter();
  const key = JSON.stringify(subject);
  const [answer, setAnswer] = useRemembered<Answer<T> & { key?: string }>(remember, {});
  const askNow = useEffectEvent(ask);

  useEffect(() => {
    // Requests are numbered, so that an answer that has been overtaken is dropped.
    let [sent, shown] = [0, 0];
    const fetcher: Fetcher = async () => {
      const number = ++sent;
      const result = await askNow().then(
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
    const timer = setTimeout(async () => (await fetcher())(), delayMs);
    if (live) fetchers.add(fetcher);
    return () => {
      shown = Number.POSITIVE_INFINITY;
      clearTimeout(timer);
      fetchers.delete(fetcher);
    };
  }, [key, live, delayMs, fetchers, setAnswer]);

  return { data: answer.data, error: answer.error, loading: answer.key !== key };
}
