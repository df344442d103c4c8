import { IncomingMessage } from 'node:http';

const ASKS_TO_UPGRADE = Symbol('asksToUpgrade');

/**
 * A request that counts as an upgrade only to a WebSocket. Java's client and `curl --http2` offer
 * `Upgrade: h2c` on ordinary requests, which Node.js would take away from the request handler.
 */
export class Request extends IncomingMessage {
  declare [ASKS_TO_UPGRADE]: boolean | null;

  get upgrade(): boolean {
    if (!this[ASKS_TO_UPGRADE]) return false;
    return this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(asks: boolean | null) {
    this[ASKS_TO_UPGRADE] = asks;
  }
}
