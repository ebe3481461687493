import type { Size } from "../components/index.ts";

export interface ViewProps extends Size {
  openRoute(name: string): void;
}
