/** The two times that every document has. They come from its history, and no body holds them. */
export const TIME_NAMES = ['_createdAt', '_updatedAt'] as const;

export type TimeName = (typeof TIME_NAMES)[number];

export const isTimeName = (name: unknown): name is TimeName =>
  TIME_NAMES.includes(name as TimeName);
