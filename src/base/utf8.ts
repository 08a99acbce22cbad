/** The most bytes that UTF-8 takes for one UTF-16 unit. */
export const BYTES_IN_UNIT = 3;
