/** The lines of JSON that tell a client how a long request goes, ahead of its answer. */
import type { ServerResponse } from 'node:http';
import { printJson } from '../../json/print.ts';

const PAUSE_MS = 250;

export class ProgressLines {
  readonly #response: ServerResponse;
  #phase: string | undefined;
  #sentAt = 0;

  constructor(response: ServerResponse) {
    this.#response = response;
  }

  /** Sends the start of each phase, and otherwise a few lines a second. */
  progress(progress: { readonly phase: string }): void {
    const isDue = performance.now() - this.#sentAt >= PAUSE_MS && !this.#response.writableNeedDrain;
    if (progress.phase === this.#phase && !isDue) return;
    [this.#phase, this.#sentAt] = [progress.phase, performance.now()];
    this.#send({ progress });
  }

  note(note: string): void {
    this.#send({ note });
  }

  #send(line: object): void {
    if (!this.#response.headersSent) {
      // The second header keeps nginx from holding the lines back.
      const headers = { 'Content-Type': 'application/x-ndjson', 'X-Accel-Buffering': 'no' };
      this.#response.writeHead(200, headers);
    }
    this.#response.write(`${printJson(line)}\n`);
  }
}
