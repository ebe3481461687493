import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import pLimit from "p-limit";
import { parseIp } from "../address/ip.ts";
import type { Status } from "../control/messages.ts";
import type { StatsSettings } from "../model/config.ts";
import type { Logger } from "../telemetry/logger.ts";
import { describeError } from "../text/errors.ts";
import { isAuthorized } from "./basic-auth.ts";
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
const PLAIN_TEXT = "text/plain; charset=utf-8";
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

/** The read-only HTTP endpoints, one request to a connection. Whoever gives it a socket also closes that. */
export class StatsServer {
  private readonly host: StatsDependencies;
  private readonly http = createServer({ requireHostHeader: false }, (request, response) =>
    this.answer(request, response),
  );
  private readonly clients = new ClientSockets();
  private readonly limitReports = pLimit(MAX_REPORTS);
  private readonly asked = new WeakSet<Socket>();
  private password?: string;

  constructor(host: StatsDependencies) {
    this.host = host;
    // Or a client that shuts its side after the request, as netcat does, would get only a short report.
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
    if (this.asked.has(socket)) return;
    this.asked.add(socket);
    const path = pathOf(request.url ?? "");
    if (method !== "GET" && method !== "HEAD" && !(method === "OPTIONS" && path === "/healthz"))
      return say(response, 405, "These pages are read-only.", { Allow: "GET, HEAD" });
    if (path === "/healthz") {
      const state = this.host.state();
      return state === "running" ? say(response, 200, "ok") : say(response, 503, state);
    }
    if (this.password !== undefined && !isAuthorized(headers.authorization, this.password)) {
      const client = parseIp(socket.remoteAddress ?? "") ?? socket.remoteAddress ?? "a unix socket";
      if (headers.authorization) this.warn("password", `wrong password for the statistics from ${client}`);
      return say(response, 401, "Log in as admin, with the password under stats: in the configuration.", {
        "WWW-Authenticate": 'Basic realm="sni-edge", charset="UTF-8"',
      });
    }
    if (path === "") return say(response, 302, "See /stats.", { Location: "stats" });
    const found = REPORTS.get(path);
    if (!found) return say(response, 404, "There are /stats, /stats;csv, /metrics and /healthz.");

    response.writeHead(200, { ...HEADERS, "Content-Type": found.type });
    if (method === "HEAD") return void response.end();
    this.clients.beginReport(socket);
    this.limitReports(() => streamBody(response, socket.destroyed ? [] : found.report(this.host))).catch(
      (error) => {
        this.warn("report", `cannot send ${path}: ${describeError(error)}`);
        socket.destroy();
      },
    );
  }

  private warn(key: string, message: string): void {
    this.host.logger.throttled("warning", `stats ${key}`, message);
  }
}

/** Without a query or a final slash. HAProxy's spellings of the export, such as `/stats/;csv;norefresh`, work too. */
function pathOf(target: string): string {
  if (/^\/stats\b.*(?:;|%3b)csv\b/i.test(target)) return "/stats;csv";
  return target.replace(/[?;].*/, "").replace(/\/$/, "");
}

function say(response: ServerResponse, status: number, text: string, headers = {}): undefined {
  const body = `${text}\n`;
  response.writeHead(status, {
    ...HEADERS,
    "Content-Type": PLAIN_TEXT,
    "Content-Length": body.length,
    ...headers,
  });
  response.end(body);
}
