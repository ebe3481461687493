import { join } from "node:path";
import { connect } from "../support/peer.ts";
import { type RouterOptions, startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";

/** A control client that sends whatever it is given, as a script would. */
export async function connectRaw(path: string) {
  const peer = await connect(path);
  /** Undefined if the router closes the socket instead of answering. */
  const send = async (request: string | object) => {
    await peer.write(`${typeof request === "string" ? request : JSON.stringify(request)}\n`);
    const line = await peer.readLine();
    return line === "" ? undefined : JSON.parse(Buffer.from(line, "latin1").toString());
  };
  /** Throws if the answer is an error. */
  const call = async (method: string, params?: unknown) => {
    const { result, error } = await send({ id: 1, method, params });
    if (error !== undefined) throw new Error(error);
    return result;
  };
  return { peer, send, call };
}

/** Starts a router with a control socket at `path`, and connects to it. */
export async function startControlled(yaml: string, options: RouterOptions = {}) {
  const path = join(makeTempDir(), "control");
  const router = await startRouter(yaml, { ...options, args: ["--control", path] });
  return { router, path, ...(await connectRaw(path)) };
}
