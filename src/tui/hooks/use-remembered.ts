import { type Dispatch, type SetStateAction, useEffect, useState } from "react";

const memory = new Map<string, unknown>();

/** State that outlives its component, so that a view is found as it was left. Without an id it is plain state. */
export function useRemembered<T>(id: string | undefined, initial: T): [T, Dispatch<SetStateAction<T>>] {
  const [value, setValue] = useState(id !== undefined && memory.has(id) ? (memory.get(id) as T) : initial);
  useEffect(() => {
    if (id !== undefined) memory.set(id, value);
  }, [id, value]);
  return [value, setValue];
}
