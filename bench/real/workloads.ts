// Fixed amounts of real work.
import type { Setup } from "../contenders.ts";
import { downloadOverQuic, request, uploadFlags } from "./clients.ts";
import type { Lab, Target } from "./lab.ts";

const MB = 1e6;

export interface RealWorkload {
  title: string;
  /** For a chart. */
  label: string;
  protocol: Setup["protocol"];
  run(lab: Lab, target: Target): Promise<unknown>;
}

export function video(streams: number, size: number, rate: number): Omit<RealWorkload, "label"> {
  return {
    title: `Video: ${streams} × ${size / MB} MB over HTTP/2, each paced at ${rate / MB} MB/s`,
    protocol: "tls",
    run: (lab, target) =>
      request(lab.client, target, {
        paths: [`${rate}/${lab.file(size)}`],
        count: streams,
        connections: streams,
      }),
  };
}

function downloads(title: string, flags: string[]): Omit<RealWorkload, "label"> {
  return {
    title,
    protocol: "tls",
    run: (lab, target) =>
      request(lab.client, target, { paths: [lab.file(100 * MB)], count: 8, connections: 4, flags }),
  };
}

export const REAL_WORKLOADS = {
  video: { label: "Video", ...video(8, 20 * MB, 12 * MB) },
  downloads: { label: "Downloads", ...downloads("Downloads: 8 × 100 MB over HTTP/2, on 4 connections", []) },
  uploads: {
    label: "Uploads",
    title: "Uploads: 4 × 100 MB over HTTP/2, on 4 connections",
    protocol: "tls",
    run: (lab, target) =>
      request(lab.client, target, {
        paths: ["upload"],
        count: 4,
        connections: 4,
        flags: uploadFlags(lab, 100 * MB),
      }),
  },
  http3: {
    label: "HTTP/3",
    title: "HTTP/3: a download of 100 MB",
    protocol: "quic",
    run: (lab, target) => downloadOverQuic(lab, lab.client, target, 100 * MB),
  },
  requests: {
    label: "Small requests",
    title: "Small requests: 30,000 replies of 1 kB over HTTP/2, on 32 connections",
    protocol: "tls",
    run: (lab, target) =>
      request(lab.client, target, { paths: [lab.file(1000)], count: 30_000, connections: 32 }),
  },
  handshakes: {
    label: "Handshakes",
    title: "Handshakes: 600 connections with one request each, 1,000 a second",
    protocol: "tls",
    run: (lab, target) =>
      request(lab.client, target, {
        paths: [lab.file(1000)],
        count: 600,
        connections: 600,
        flags: ["--rate=10", "--rate-period=10ms"],
      }),
  },
} satisfies Record<string, RealWorkload>;

/** Traffic that gives batching less to work with. */
export const HARDER_WORKLOADS = {
  "one-video": { label: "One video", ...video(1, 6 * MB, 3 * MB) },
  "slow-videos": { label: "Slow videos", ...video(100, 2 * MB, MB) },
  windows: {
    label: "Downloads with a browser's window",
    ...downloads("Downloads, with a window of 4 MB that the client must keep opening", ["-w22", "-W24"]),
  },
} satisfies Record<string, RealWorkload>;
