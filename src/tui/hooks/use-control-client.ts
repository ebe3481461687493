import { setTimeout as sleep } from "node:timers/promises";
import { useCallback, useEffect, useRef, useState } from "react";
import { type ControlClient, Disconnected } from "../../control/client.ts";

// Retries back off: an upgraded router is back at once, but a stopped one may never be.
const MIN_RETRY_MS = 25;
const MAX_RETRY_MS = 1000;

/** Stays connected to the control socket. Calls reject with Disconnected until it has reconnected. */
export function useControlClient(connect: () => Promise<ControlClient>): {
  call: ControlClient["call"];
  connected: boolean;
} {
  const client = useRef<ControlClient>(undefined);
  const [connected, setConnected] = useState(false);

  useEffect(() => {
    let isMounted = true;
    async function keepConnected(): Promise<void> {
      for (let delay = MIN_RETRY_MS; isMounted; delay = Math.min(2 * delay, MAX_RETRY_MS)) {
        client.current = await connect().catch(() => undefined);
        if (!isMounted) client.current?.close();
        if (client.current) {
          setConnected(true);
          await client.current.closed;
          setConnected(false);
          delay = MIN_RETRY_MS;
        }
        await sleep(delay);
      }
    }
    void keepConnected();
    return () => {
      isMounted = false;
      client.current?.close();
    };
  }, [connect]);

  const call = useCallback<ControlClient["call"]>(
    (method, ...params) => client.current?.call(method, ...params) ?? Promise.reject(new Disconnected()),
    [],
  );
  return { call, connected };
}
