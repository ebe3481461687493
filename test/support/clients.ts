import { once } from "node:events";
import { type ConnectionOptions, connect as connectTls } from "node:tls";
import { buildHello, type HelloOptions } from "./hello.ts";
import { connect, Peer, type Target } from "./peer.ts";
import { proxyV2 } from "./proxy-header.ts";
import { defer } from "./scenario.ts";

/** What `ask` and `reach` give for a fatal TLS alert with nothing after it. */
export const REFUSED = "(fatal alert)";

const isFatalAlert = (bytes: Buffer) => /^1503..000202..$/.test(bytes.toString("hex"));

/** The first line that comes back, which from a named backend is its name. */
export async function readAnswer(client: Peer): Promise<string> {
  const line = await client.readLine();
  return isFatalAlert(client.received) ? REFUSED : line;
}

/** Sends the pieces one by one on a new connection, reads the answer, and hangs up. */
export async function ask(target: Target, ...pieces: (string | Uint8Array)[]): Promise<string> {
  const client = await connect(target);
  await client.writePieces(...pieces);
  const answer = await readAnswer(client);
  client.end();
  await client.readToEnd();
  return answer;
}

/** The name of the backend that a hello reaches, or REFUSED. */
export function reach(target: Target, hello: string | HelloOptions): Promise<string> {
  return ask(target, buildHello(typeof hello === "string" ? { name: hello } : hello));
}

/** A hello behind a PROXY header that names `ip` as the client. */
export function helloFrom(ip: string, name: string): Buffer {
  return Buffer.concat([proxyV2([ip, 1234], [ip, 443]), buildHello({ name })]);
}

/** Sends a hello, as the client `from` if given, and leaves the connection open once it is answered. */
export async function hold(
  target: Target,
  name: string,
  from?: string,
): Promise<{ client: Peer; backend: string }> {
  const client = await connect(target);
  await client.write(from ? helloFrom(from, name) : buildHello({ name }));
  return { client, backend: await readAnswer(client) };
}

export function httpRequest(host: string, path = "/"): string {
  return `GET ${path} HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`;
}

/** Sends raw HTTP, and reads until the server closes. */
export async function askHttp(target: Target, ...pieces: (string | Uint8Array)[]) {
  const client = await connect(target);
  await client.writePieces(...pieces);
  const [head = "", body = ""] = (await client.readToEnd()).toString().split("\r\n\r\n");
  client.end();
  return { status: Number(head.split(" ")[1]), head, body };
}

/** Completes a real handshake, which fails unless the server proves `servername` with `ca`. */
export async function handshake(port: number, options: ConnectionOptions) {
  const socket = connectTls({ host: "127.0.0.1", port, ...options });
  defer(() => socket.destroy());
  const client = new Peer(socket);
  await once(socket, "secureConnect");
  return { client, alpn: socket.alpnProtocol };
}
