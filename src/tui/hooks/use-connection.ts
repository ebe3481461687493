import { setTimeout as sleep } from "node:timers/promises";
import { useCallback, useEffect, useRef, useState } from "react";
import { type ControlClient, Disconnected } from "../../control/client.ts";

// An upgraded router is back at once, and a stopped one perhaps never.
const FIRST_RETRY_MS = 25;
const LAST_RETRY_MS = 1000;

/** Keeps a connection to a router that may come and go. Calls reject with Disconnected while it is away. */
export function useConnection(connect: () => Promise<ControlClient>): {
  call: ControlClient["call"];
  connected: boolean;
} {
  const client = useRef<ControlClient>(undefined);
  const [connected, setConnected] = useState(false);

  useEffect(() => {
    let wanted = true;
    async function keepConnected(): Promise<void> {
      for (let pause = FIRST_RETRY_MS; wanted; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
        client.current = await connect().catch(() => undefined);
        if (!wanted) client.current?.close();
        if (client.current) {
          setConnected(true);
          await client.current.closed;
          setConnected(false);
          pause = FIRST_RETRY_MS;
        }
        await sleep(pause);
      }
    }
    void keepConnected();
    return () => {
      wanted = false;
      client.current?.close();
    };
  }, [connect]);

  const call = useCallback<ControlClient["call"]>(
    (method, ...params) => client.current?.call(method, ...params) ?? Promise.reject(new Disconnected()),
    [],
  );
  return { call, connected };
}
