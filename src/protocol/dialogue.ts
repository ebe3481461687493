/** Says something, and waits for the reply. */
export interface Exchange {
  send: Uint8Array;
  /** How long the reply is. Any number past what has arrived means that more must come. */
  measure(received: Buffer): number;
}

/** What must be said to a peer before the client's bytes. It is given each whole reply, and throws a DialogueError. */
export type Dialogue = Generator<Exchange, void, Buffer>;

/** The peer declined, or made no sense. The message holds no secret. */
export class DialogueError extends Error {}
