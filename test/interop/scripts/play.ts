// Plays one end of many scripts, and prints what it saw of each as a line of JSON.
//   play.ts server IP PORT
//   play.ts client IP PORT FIRST_SEED COUNT
import { setTimeout as sleep } from "node:timers/promises";
import { buildHello } from "../../support/hello.ts";
import { RawSocket } from "../../support/raw-socket.ts";
import { bytesOf, MAX_STREAM, makeScript, type Role, seeded } from "./script.ts";

const [role, ip, port, firstSeed, count] = process.argv.slice(2);
const START_GAP_MS = 10;
const random = seeded(0);
const STREAM = Buffer.from(Uint8Array.from({ length: MAX_STREAM }, () => random() * 256));

/** It tells the server which script to play, and lets a tls listener route the connection. */
const helloFor = (seed: number) => buildHello({ name: `s${String(seed).padStart(10, "0")}.test` });

async function play(socket: RawSocket, seed: number, role: Role) {
  const script = makeScript(seed);
  const [own, peer] = role === "client" ? [script.client, script.server] : [script.server, script.client];
  const { size, rest, stall } = own.reading;

  async function read() {
    await sleep(stall);
    // An end that will reset cannot wait for a half-close that is not in the script.
    const length = own.exit === "reset" && !peer.steps.includes("half-close") ? bytesOf(peer) : Infinity;
    const each = async () => {
      if (own.chatter) await socket.write(Buffer.alloc(own.chatter));
      if (rest) await sleep(rest);
    };
    return socket.readAll({ length, size, each });
  }
  const reading = read();

  let sent = 0;
  for (const step of own.steps) {
    if (step === "wait") await reading;
    else if (step === "half-close") socket.end();
    else if ("pause" in step) await sleep(step.pause);
    else {
      await socket.write(STREAM.subarray(sent, sent + step.write));
      sent += step.write;
    }
  }

  const received = own.exit === "close" || own.exit === "reset" ? await reading : undefined;
  const seen = received && {
    // A crash costs whatever was still on its way.
    bytes: peer.exit === "crash" ? "some" : received.length,
    intact: received.equals(STREAM.subarray(0, received.length)),
    ending: socket.ending ?? "none",
  };
  if (own.exit === "reset" || own.exit === "leave") await socket.flush();
  if (own.exit === "close" || (own.exit === "leave" && own.steps.includes("half-close"))) socket.close();
  else socket.reset();
  console.log(JSON.stringify({ seed, seen }));
}

async function serve(socket: RawSocket) {
  const hello = await socket.readAll({ length: helloFor(0).length });
  // An upgrade gives up a dial that is under way, and makes it again.
  if (hello.length === 0) socket.close();
  else await play(socket, Number(/s(\d{10})\.test/.exec(hello.toString("latin1"))?.[1]), "server");
}

async function dial(seed: number) {
  await sleep((seed - Number(firstSeed)) * START_GAP_MS);
  const socket = RawSocket.connect(ip, Number(port));
  await socket.write(helloFor(seed));
  await socket.flush();
  await play(socket, seed, "client");
}

if (role === "client")
  await Promise.all(Array.from({ length: Number(count) }, (_, n) => dial(Number(firstSeed) + n)));
else {
  const listener = RawSocket.listen(ip, Number(port));
  console.error("listening");
  for (;;) void serve(await listener.accept());
}
