import { findProgram } from '../support/programs.ts';

const ON_MAC = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';

export const CHROMIUM =
  process.env.VARVE_CHROMIUM ||
  findProgram('chromium', 'chromium-browser', 'google-chrome', ON_MAC);

export async function launchChromium() {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', '--disable-quic'] });
}
