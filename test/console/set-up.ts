/** Runs once, before the console's tests. */
import bundleConsole from '../../scripts/bundle-console.js';
import { CHROMIUM } from './chromium.ts';

export default function setUp() {
  if (!CHROMIUM)
    console.log(
      "Left out the console's browser tests: no Chromium is on PATH or in VARVE_CHROMIUM.",
    );
  bundleConsole();
}
