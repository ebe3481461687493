// Each side gets the bytes and the ending that the other sent, however slowly it reads.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ControlClient } from "../../src/control/client.ts";
import { freePort } from "../support/ports.ts";
import { isLinux, onLinuxEngine, threadFields } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { defer, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const { RawSocket } = isLinux ? await import("../support/raw-socket.ts") : {};
const onLinux = scenario.if(isLinux);
const WINDOW = 16_384;
const PAYLOAD = randomBytes(600_000);

async function start(timeouts = "{}") {
  const [front, back] = [await freePort(), await freePort()];
  const listener = RawSocket.listen("127.0.0.1", back, WINDOW);
  defer(() => listener.close());
  const router = await startRouter(
    `timeouts: ${timeouts}
listeners: { raw: { listen: "127.0.0.1:${front}", protocol: tcp } }
routes: [{ listeners: raw, to: "127.0.0.1:${back}", health: false }]`,
    { args: ["--control", "control.sock"] },
  );
  const open = async () => {
    const client = RawSocket.connect("127.0.0.1", front, WINDOW);
    const backend = await listener.accept();
    defer(() => [client.close(), backend.close()]);
    return { client, backend };
  };
  return { router, open };
}

for (const [from, to, field] of [
  ["backend", "client", "bytes_down"],
  ["client", "backend", "bytes_up"],
]) {
  onLinux(
    `all that a ${from} sent before it closed reaches a ${to} that is still acknowledging in-band`,
    async () => {
      const { router, open } = await start();
      const { [from]: sender, [to]: receiver } = await open();
      const received = receiver.readAll({ each: () => receiver.write("ack").then(() => sleep(10)) });
      await sender.write(PAYLOAD);
      sender.end();
      await sender.flush();
      sender.close();
      expect([(await received).equals(PAYLOAD), receiver.ending]).toEqual([true, "fin"]);
      expect((await router.nextConnection())[field]).toBe(PAYLOAD.length);
    },
  );

  onLinux(`an abort by the ${from} reaches a slow ${to} as a reset, after the bytes before it`, async () => {
    const { router, open } = await start();
    const { [from]: sender, [to]: receiver } = await open();
    const received = receiver.readAll({ each: () => sleep(10) });
    await sender.write(PAYLOAD);
    await sender.flush();
    sender.reset();
    expect([(await received).equals(PAYLOAD), receiver.ending]).toEqual([true, "reset"]);
    expect(await router.nextConnection()).toMatchObject({ reason: `${from}_reset`, [field]: PAYLOAD.length });
  });

  onLinux(`an abort by the ${from} is no clean end for a ${to} that is sending flat out`, async () => {
    const { open } = await start();
    for (let round = 0; round < 10; round++) {
      const { [from]: quitter, [to]: survivor } = await open();
      const flood = (async () => {
        while (await survivor.write(PAYLOAD));
      })();
      await quitter.readAll({ length: 100_000 * (round + 1) });
      quitter.reset();
      await flood;
      await survivor.readAll();
      expect(survivor.ending).toBe("reset");
    }
  });

  onLinux(`an abort by the ${from} is no clean end when a write is the first to meet it`, async () => {
    const { router, open } = await start();
    const { [from]: quitter, [to]: survivor } = await open();
    await quitter.write("ready");
    await survivor.read();
    // The router wakes to find the survivor's bytes first, and the reset after them.
    router.signal("SIGSTOP");
    await until("the router to stop", () =>
      threadFields(router.pid, "State").every((it) => it.startsWith("T")),
    );
    await survivor.write("more");
    quitter.reset();
    router.signal("SIGCONT");
    await survivor.readAll();
    expect(survivor.ending).toBe("reset");
  });

  onLinux(`a ${to} that is still taking bytes from the kernel is not idle`, async () => {
    const { router, open } = await start("{ idle: 1500ms }");
    const { [from]: sender, [to]: receiver } = await open();
    void sender.write(PAYLOAD);
    const received = await receiver.readAll({ length: PAYLOAD.length, size: 8000, each: () => sleep(50) });
    await receiver.write("thanks");
    expect([received.equals(PAYLOAD), String(await sender.read())]).toEqual([true, "thanks"]);
    expect(router.connections).toEqual([]);
  });

  for (const exit of ["reset", "close"]) {
    scenario.if(exit === "reset" ? isLinux : onLinuxEngine)(
      `after the ${from}'s ${exit}, a ${to} that never reads is waited for only so long, and the log does not claim the rest`,
      async () => {
        const { router, open } = await start("{ idle: 1s }");
        const { [from]: sender, [to]: receiver } = await open();
        if (exit === "close") receiver.end();
        await sender.write(PAYLOAD.subarray(0, 100_000));
        await sender.flush();
        sender[exit]();
        const line = await router.nextConnection();
        const { length } = await receiver.readAll();
        expect([length < 100_000, receiver.ending]).toEqual([true, "reset"]);
        // The portable engine cannot see what the kernel has yet to send.
        if (onLinuxEngine) expect(line[field]).toBe(length);
      },
    );
  }
}

onLinux("a connection that the router cuts is reset on both sides", async () => {
  const { router, open } = await start("{ idle: 2s }");
  const control = await ControlClient.connect(`${router.file.dir}/control.sock`);
  defer(() => control.close());
  const cuts = {
    idle_timeout: async () => {},
    killed: async () => {
      const { rows } = await control.call("connections", { sort: "age", offset: 0, limit: 1 });
      await control.call("close_connection", { id: rows[0].id });
    },
    shutdown: () => control.call("stop", { now: true }),
  };
  for (const [reason, cut] of Object.entries(cuts)) {
    const { client, backend } = await open();
    await backend.write("half a file");
    await client.read();
    await cut();
    await Promise.all([client.readAll(), backend.readAll()]);
    expect([client.ending, backend.ending, (await router.nextConnection()).reason]).toEqual([
      "reset",
      "reset",
      reason,
    ]);
  }
});

scenario.if(onLinuxEngine)("a router that drains waits for a slow client's last bytes to leave", async () => {
  const { router, open } = await start();
  const { client, backend } = await open();
  client.end();
  await backend.write(PAYLOAD);
  backend.close();
  router.signal("SIGTERM");
  await router.nextEvent("draining 1 connection");
  await client.readAll({ length: PAYLOAD.length / 2, each: () => sleep(20) });
  expect(router.connections).toEqual([]);
  expect([(await client.readAll()).length, client.ending]).toEqual([PAYLOAD.length / 2, "fin"]);
  expect(await router.exited()).toBe(0);
});
