import { run } from "../support/program.ts";

/** Fetches a site through `port` on loopback, trusting only that site's certificate. */
export function curl(
  { name, certPath }: { name: string; certPath: string },
  port: number,
  ...flags: string[]
) {
  const target = ["--resolve", `${name}:${port}:127.0.0.1`, `https://${name}:${port}/`];
  return run(["curl", "-q", "-sS", "--http2", "--cacert", certPath, ...flags, ...target]);
}
