/** The environment variable that holds the path of the file which a detached router's output goes to. */
export const DETACHED_LOG = "SNI_EDGE_DETACHED_LOG";
