/** Of the certificate that a probe saw, in epoch milliseconds. */
export interface CertificateDates {
  certificateStart?: number;
  certificateExpiry?: number;
}

export type ProbeResult =
  | ({ outcome: "passed"; latency: number } & CertificateDates)
  | ({ outcome: "failed"; error: string } & CertificateDates)
  /** The router itself lacked the means, which says nothing of the backend. */
  | { outcome: "skipped" };
