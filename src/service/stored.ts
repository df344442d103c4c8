/**
 * The key under which a view or a transaction keeps what it wraps. What is there applies no rights,
 * so lint keeps this file from the front doors.
 */
export const STORED = Symbol('stored');

/**
 * `STORED` refuses a user who reads under rules. This key does not, so whatever uses it must apply
 * the rules itself.
 */
export const UNRULED = Symbol('unruled');
