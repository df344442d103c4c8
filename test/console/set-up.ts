/** Runs once, before the console's tests. */
import bundleConsole from '../../scripts/bundle-console.js';
import { CHROMIUM } from './chromium.ts';

export default function setUp() {
  if (!CHROMIUM) {
    const reason = 'no Chromium is on PATH or in VARVE_CHROMIUM';
    if (process.env.VARVE_REQUIRE_BROWSER) throw new Error(`The browser tests must run: ${reason}`);
    console.log(`Left out the console's browser tests: ${reason}.`);
  }
  bundleConsole();
}
