/** Each thread's clock starts at its own zero, so shared memory holds times since the epoch. */
export const CLOCK_ORIGIN = performance.timeOrigin;
