// What a steady screen may use in a second.
const BYTES_PER_TICK = 4500;
const CPU_MS_PER_TICK = 25;
const MAX_DEBT_TICKS = 3;
const MAX_SKIPPED = 3;

/** Refreshes a large, busy screen less often, so that it suits a slow link and a small machine. */
export class Pace {
  /** In ticks. */
  private debt = 0;
  private skipped = 0;
  private bytes = 0;
  private cpuMs = 0;
  private forgiving = true;
  private readonly measureCpu: boolean;

  /** The process's CPU time says nothing of the UI if a router runs in it too. */
  constructor(measureCpu: boolean) {
    this.measureCpu = measureCpu;
  }

  spend(bytes: number): void {
    this.bytes += bytes;
  }

  /** What the user asked for, until the next tick, is free. */
  forgive(): void {
    this.forgiving = true;
  }

  /** Call it once a second. Says whether a refresh is due. */
  tick(): boolean {
    const { user, system } = this.measureCpu ? process.cpuUsage() : { user: 0, system: 0 };
    const cpuMs = (user + system) / 1000;
    const used = Math.max(this.bytes / BYTES_PER_TICK, (cpuMs - this.cpuMs) / CPU_MS_PER_TICK);
    this.debt = this.forgiving ? 0 : Math.max(0, Math.min(MAX_DEBT_TICKS, this.debt + used - 1));
    [this.bytes, this.cpuMs, this.forgiving] = [0, cpuMs, false];
    // A refresh comes now and then, whatever else keeps the process busy.
    this.skipped = this.debt < 0.5 || this.skipped === MAX_SKIPPED ? 0 : this.skipped + 1;
    return this.skipped === 0;
  }
}
