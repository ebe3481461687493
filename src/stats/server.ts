import { createHash, timingSafeEqual } from "node:crypto";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import pLimit from "p-limit";
import { parseIp } from "../address/ip.ts";
import type { Status } from "../control/messages.ts";
import type { StatsSettings } from "../model/config.ts";
import type { Logger } from "../telemetry/logs/logger.ts";
import { describeError } from "../text/errors.ts";
import { ClientSockets } from "./client-sockets.ts";
import { csvReport } from "./csv.ts";
import { metricsReport } from "./metrics.ts";
import { pageReport } from "./page.ts";
import type { StatsReport, StatsSource } from "./source.ts";
import { streamBody } from "./stream-body.ts";

export interface StatsDependencies extends StatsSource {
  readonly logger: Pick<Logger, "throttled">;
  state(): Status["state"];
}

/** A report on many routes holds megabytes while it is sent. */
const MAX_REPORTS = 4;
const REPORTS = new Map<string, { type: string; report: StatsReport }>([
  ["/stats", { type: "text/html; charset=utf-8", report: pageReport }],
  ["/stats;csv", { type: "text/csv; charset=utf-8", report: csvReport }],
  ["/metrics", { type: "text/plain; version=0.0.4; charset=utf-8", report: metricsReport }],
]);
const HEADERS = {
  "Cache-Control": "no-store",
  Connection: "close",
  "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
  "X-Content-Type-Options": "nosniff",
};

/** Serves the read-only HTTP endpoints, one request per connection. The caller of `serve` closes the socket. */
export class StatsServer {
  private readonly http = createServer({ requireHostHeader: false }, this.answer.bind(this));
  private readonly clients = new ClientSockets();
  private readonly limitReports = pLimit(MAX_REPORTS);
  private readonly usedSockets = new WeakSet<Socket>();
  private password?: string;

  constructor(private readonly router: StatsDependencies) {
    // Without this, a client that half-closes after its request, as netcat does, would get a truncated report.
    Object.assign(this.http, { httpAllowHalfOpen: true });
  }

  configure({ password }: StatsSettings): void {
    this.password = password;
  }

  serve(server: Server): void {
    server.on("connection", (socket) => this.clients.add(socket) && this.http.emit("connection", socket));
    server.on("error", (error) =>
      this.warn("socket", `the statistics page's socket failed: ${describeError(error)}`),
    );
  }

  closeClients(): void {
    this.clients.closeAll();
  }

  private answer(request: IncomingMessage, response: ServerResponse): undefined {
    const { method, socket, headers } = request;
    if (this.usedSockets.has(socket)) return;
    this.usedSockets.add(socket);
    const path = pathOf(request.url ?? "");
    if (method !== "GET" && method !== "HEAD" && !(method === "OPTIONS" && path === "/healthz"))
      return sendText(response, 405, "These pages are read-only.", { Allow: "GET, HEAD" });
    if (path === "/healthz") {
      const state = this.router.state();
      return state === "running" ? sendText(response, 200, "ok") : sendText(response, 503, state);
    }
    if (this.password !== undefined && !isAuthorized(headers.authorization, this.password)) {
      const client = parseIp(socket.remoteAddress ?? "") ?? socket.remoteAddress ?? "a unix socket";
      if (headers.authorization) this.warn("password", `wrong password for the statistics from ${client}`);
      const hint = "Log in as admin, with the password under stats: in the configuration.";
      return sendText(response, 401, hint, { "WWW-Authenticate": 'Basic realm="sni-edge", charset="UTF-8"' });
    }
    if (path === "") return sendText(response, 302, "See /stats.", { Location: "stats" });
    const endpoint = REPORTS.get(path);
    if (!endpoint) return sendText(response, 404, "There are /stats, /stats;csv, /metrics and /healthz.");

    response.writeHead(200, { ...HEADERS, "Content-Type": endpoint.type });
    if (method === "HEAD") return void response.end();
    this.clients.startResponse(socket);
    const send = (): Promise<void> =>
      streamBody(response, socket.destroyed ? [] : endpoint.report(this.router));
    this.limitReports(send).catch((error) => {
      this.warn("report", `cannot send ${path}: ${describeError(error)}`);
      socket.destroy();
    });
  }

  private warn(key: string, message: string): void {
    this.router.logger.throttled("warning", `stats ${key}`, message);
  }
}

/** Strips the query and final slash. HAProxy's CSV paths, such as `/stats/;csv;norefresh`, are accepted too. */
function pathOf(target: string): string {
  if (/^\/stats\b.*(?:;|%3b)csv\b/i.test(target)) return "/stats;csv";
  return target.replace(/[?;].*/, "").replace(/\/$/, "");
}

function sendText(response: ServerResponse, status: number, text: string, headers = {}): undefined {
  const body = `${text}\n`;
  const content = { "Content-Type": "text/plain; charset=utf-8", "Content-Length": body.length };
  response.writeHead(status, { ...HEADERS, ...content, ...headers });
  response.end(body);
}

/** Checks the password in an Authorization header (RFC 7617), in constant time. */
function isAuthorized(header: string | undefined, password: string): boolean {
  const digest = (data: Buffer | string): Buffer => createHash("sha256").update(data).digest();
  const encoded = /^basic +(\S+)$/i.exec(header ?? "")?.[1] ?? "";
  return timingSafeEqual(digest(Buffer.from(encoded, "base64")), digest(`admin:${password}`));
}
