import { setDefaultTimeout } from "bun:test";

// Only a guard against hangs: no test asserts on speed, and a busy machine must not fail one.
setDefaultTimeout(60_000);
