export const MAX_FILE_MB = 32;
