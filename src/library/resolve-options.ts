import type { ResolveOptions } from '../service/values.ts';
import {
  refuseMisspeltKeys,
  requireKnownKeys,
  requireOneOf,
  requireText,
  takeJson,
} from './values.ts';

const RESOLVE_OPTIONS = ['dryRun', 'resolutions', 'combine', 'prefer', 'ifHead'];

/** Checks and copies the options of a merge, rebase, cherry-pick or revert. `texts` are its own. */
export function takeResolveOptions<Options extends ResolveOptions>(
  options: Options,
  ...texts: string[]
): Options {
  requireKnownKeys('an option', options, [...RESOLVE_OPTIONS, ...texts]);
  requireOneOf('a side', options.prefer, ['OURS', 'THEIRS']);
  for (const resolution of options.resolutions ?? []) {
    // A resolution may be a copy of its conflict, so only keys that look misspelt are refused.
    refuseMisspeltKeys(resolution, ['path', 'take', 'value']);
    const { documentId, take } = resolution;
    requireText('documentId', documentId);
    requireOneOf('a side', take, ['OURS', 'THEIRS', 'COMBINED']);
  }
  return takeTexts(options, 'ifHead', ...texts);
}

/** A copy of options in which those of these names, where given, are text. */
export function takeTexts<Options extends object>(options: Options, ...names: string[]): Options {
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && names.includes(name)) requireText(name, value);
  }
  return takeJson(options) as Options;
}
