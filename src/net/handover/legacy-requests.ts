// Older binaries follow requests only for X-Forwarded-For, and no responses. They hand over that state in this form.
import type { Framing } from "../../protocol/http/framing.ts";
import { createRequestStream, type RequestStream } from "../../protocol/http/request-stream.ts";
import type { ForwardedFor } from "../../protocol/http/sanitize-head.ts";

export interface LegacyRequests extends ForwardedFor, Omit<Framing, "phase"> {
  phase: Framing["phase"] | "undecided" | "tunnel";
  first: boolean;
  /** The start of the response to a request for an upgrade, until its status is known. */
  response?: string;
}

export function fromLegacyRequests(saved: LegacyRequests): RequestStream {
  const { client, append, phase, held, left, first, response } = saved;
  const stream = { ...createRequestStream({ client, append }), held, first };
  if (phase === "undecided") stream.stall = held === "" ? undefined : { status: "undecided" };
  else if (phase !== "tunnel") Object.assign(stream, { phase, left });
  if (response !== undefined) Object.assign(stream.responses, { held: response, unanswered: ["upgrade"] });
  else if (!first) stream.responses.state = phase === "tunnel" ? "tunnel" : "lost";
  return stream;
}

/** Returns undefined if an older binary would not follow this connection. */
export function toLegacyRequests(stream: RequestStream): LegacyRequests | undefined {
  const { forwarding, phase, held, left, first, responses } = stream;
  if (!forwarding) return undefined;
  const saved = { ...forwarding, phase, held, left, first };
  if (responses.state === "tunnel") return { ...saved, phase: "tunnel" };
  if (responses.unanswered.join() !== "upgrade" || responses.phase !== "head") return saved;
  return { ...saved, phase: phase === "head" ? "undecided" : phase, response: responses.held };
}
