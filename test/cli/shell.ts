import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { parseJson } from '../../src/json/parse.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startTestServer } from '../support/server.ts';

async function startServer() {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  return server;
}

/** Runs command lines in this process, on a running server's folder or on its URL. */
export async function openShell(mode) {
  const [server, folder] = [await startServer(), temporaryFolder()];
  onTestFinished(() => vi.restoreAllMocks());
  const pathOf = (name) => join(folder, name);
  async function varve(line) {
    const words = Array.from(
      line.matchAll(/'([^']*)'|\S+/g),
      ([word, quoted]) => quoted ?? (/^\w+\.[a-z]{3,}(\.gz)?$/.test(word) ? pathOf(word) : word),
    );
    const lines = [];
    for (const stream of ['log', 'error'])
      vi.spyOn(console, stream).mockImplementation((text) => lines.push(text));
    let code;
    try {
      await createProgram().parseAsync(
        [...words, mode, mode === '--url' ? server.url : server.data],
        { from: 'user' },
      );
      code = process.exitCode ?? 0;
    } catch (error) {
      if (!error.code) throw error;
      [code] = [1, lines.push(error.message)];
    } finally {
      process.exitCode = undefined;
    }
    return { code, text: lines.join('\n') };
  }
  async function ok(line) {
    const { code, text } = await varve(line);
    expect(code, `${line}: ${text}`).toBe(0);
    return text;
  }
  const json = async (line) => parseJson(await ok(`${line} --json`));
  return {
    server,
    varve,
    ok,
    json,
    pathOf,
    write: (name, content) => writeFileSync(pathOf(name), content),
  };
}
