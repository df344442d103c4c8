import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const ON_MAC = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';

const folders = (process.env.PATH ?? '').split(delimiter);

/** Undefined on a machine that has none. */
export const CHROMIUM =
  process.env.VARVE_CHROMIUM ||
  [...NAMES.flatMap((name) => folders.map((folder) => join(folder, name))), ON_MAC].find((path) =>
    existsSync(path),
  );

export async function launchChromium() {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', '--disable-quic'] });
}
