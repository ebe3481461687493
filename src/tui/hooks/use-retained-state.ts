import { type Dispatch, type SetStateAction, useEffect, useState } from "react";

const memory = new Map<string, unknown>();

/** Like useState, but with an `id` the value survives unmounting, so a view reopens as it was left. */
export function useRetainedState<T>(id: string | undefined, initial: T): [T, Dispatch<SetStateAction<T>>] {
  const [value, setValue] = useState(id !== undefined && memory.has(id) ? (memory.get(id) as T) : initial);
  useEffect(() => {
    if (id !== undefined) memory.set(id, value);
  }, [id, value]);
  return [value, setValue];
}
