/** Reads an `Accept` header (RFC 9110, section 12.5.1). */

export interface Offer {
  /** In lower case, without parameters. It may be a range, such as `text/*`. */
  readonly type: string;
  readonly quality: number;
}

/** What the client takes, best first. Among equals the header's order stays. */
export function parseAccept(header = ''): Offer[] {
  return header
    .toLowerCase()
    .split(',')
    .map((offer) => ({
      type: offer.split(';', 1)[0]!.trim(),
      quality: Number(/;\s*q=([\d.]+)/.exec(offer)?.[1] ?? 1),
    }))
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality);
}
