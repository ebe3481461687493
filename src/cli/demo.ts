export async function demo(_options: { tui: boolean }): Promise<void> {
  throw new Error("not written yet");
}
