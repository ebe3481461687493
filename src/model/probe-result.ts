/** The validity period of the certificate that a probe saw, in epoch milliseconds. */
export interface CertificateDates {
  certificateStart?: number;
  certificateExpiry?: number;
}

export type ProbeResult =
  | ({ outcome: "passed"; latency: number } & CertificateDates)
  | ({ outcome: "failed"; error: string } & CertificateDates)
  /** The router lacked the resources to probe, so nothing is known about the backend. */
  | { outcome: "skipped" };
