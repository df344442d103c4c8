import * as fc from 'fast-check';

// Fixed, so that a failure repeats. Set FAST_CHECK_SEED to explore other inputs.
fc.configureGlobal({ seed: Number(process.env.FAST_CHECK_SEED ?? 6363) });
