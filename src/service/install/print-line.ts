/** Tells the user about a step of the installation. */
export type PrintLine = (line: string) => void;
