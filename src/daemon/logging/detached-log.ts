/** This environment variable names the file that a detached router's output goes to. */
export const DETACHED_LOG = "SNI_EDGE_DETACHED_LOG";
