import { expect, spyOn, test } from "bun:test";
import { onRelayTimer } from "../../src/net/relay/idle-timeout.ts";
import { Connection, RelayState } from "../../src/net/state/connection.ts";

test("the time that a look at the send queues takes is not counted as idle", () => {
  const connection = new Connection(1, {}, 7, { kind: "unix", path: "" }, 0);
  const relay = new RelayState(connection);
  relay.timerHasFired = true;
  const context = {
    now: 1000,
    config: { timeouts: { idle: 1500 } },
    sockets: { unacknowledged: () => 5000 },
    timers: { set() {} },
  };
  const clock = spyOn(performance, "now").mockReturnValue(2600);
  try {
    onRelayTimer(context, relay);
  } finally {
    clock.mockRestore();
  }
  expect(connection.activeAt).toBe(2600);
});
