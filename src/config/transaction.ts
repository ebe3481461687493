// The one sequence by which a configuration takes effect, whatever has asked for it.

import type { Config } from "../model/config.ts";
import type { PreparedChange } from "../model/prepared-change.ts";

/** Something that must follow the configuration, such as the listeners, the logs or the file. */
export interface Participant {
  /** Does all the work that can fail. If it throws, it must have changed nothing. */
  prepare(config: Config): PreparedChange | Promise<PreparedChange>;
}

export const NO_CHANGE: PreparedChange = { commit() {}, rollBack() {} };

/** A participant could not roll back. `cause` is the error that made it try. */
export class RollBackError extends Error {}

/** Prepares each participant in order, then commits them all. If one throws, those before it are rolled back. */
export async function runTransaction(config: Config, participants: readonly Participant[]): Promise<void> {
  const changes: PreparedChange[] = [];
  try {
    for (const participant of participants) changes.push(await participant.prepare(config));
  } catch (cause) {
    const results = await Promise.allSettled(changes.map(async (change) => change.rollBack()));
    const failure = results.find((result) => result.status === "rejected");
    throw failure ? new RollBackError(failure.reason.message, { cause }) : cause;
  }
  // All commits start in the same tick, so that no request sees half of a configuration.
  await Promise.all(changes.map((change) => change.commit()));
}

/** Makes a participant of a step that cannot be undone. Put it after those that are likely to fail. */
export function irreversibleStep(step: (config: Config) => void | Promise<void>): Participant {
  return {
    async prepare(config) {
      await step(config);
      return NO_CHANGE;
    },
  };
}
