/** The names that users give to organizations, databases and refs. */
import { VarveError } from '../common/errors.ts';
import { HASH_DIGITS } from '../store/hash.ts';

export const MAIN_BRANCH = 'main';
export const MAX_NAME_LENGTH = 120;

const FULL_COMMIT_ID = new RegExp(`^[0-9a-f]{${HASH_DIGITS}}$`, 'i');

export const isCommitId = (text: string): boolean => FULL_COMMIT_ID.test(text);

type Rule = readonly [isBroken: (name: string) => boolean, rule: string];

/** A name must fit in one segment of a URL's path. */
const RULES: readonly Rule[] = [
  [(name) => name === '', 'cannot be empty'],
  [(name) => name.length > MAX_NAME_LENGTH, `may have at most ${MAX_NAME_LENGTH} characters`],
  [(name) => name === '.' || name === '..', 'cannot be one dot or two'],
  [(name) => /[\p{Control}\p{Surrogate}]/u.test(name), 'cannot contain control characters'],
  [(name) => name !== name.trim(), 'cannot start or end with a space'],
];

/** These names are reserved, since they have a meaning in a path or before the slash of a ref. */
const RESERVED_REMOTES = ['local', '_meta', '_commits', 'instance', 'schema', 'proposal'];

/** A ref of such a name would hide a commit, or be hidden by one. */
const REF_RULES: typeof RULES = [
  [isCommitId, 'cannot look like a commit id'],
  [(name) => /~\d*$/.test(name), 'cannot end in ~ or ~n, which name an earlier commit'],
  [(name) => /^(branch|commit):/.test(name), 'cannot start as a data version does'],
];

/** For names with a slash. All but the last two are those of `git check-ref-format --branch`. */
const SLASH_RULES: typeof RULES = [
  [
    (name) => name.split('/').includes(''),
    'cannot start or end with a slash, or have two in a row',
  ],
  [(name) => /(^|\/)\./.test(name), 'cannot have a part that starts with a dot'],
  [(name) => /\.lock(\/|$)/.test(name), 'cannot have a part that ends in .lock'],
  [(name) => /^-|\.$/.test(name), 'cannot start with a dash or end in a dot if it has a slash'],
  [
    (name) => /[ ~^:?*[\\]|\.\.|@\{/.test(name),
    'cannot have both a slash and a space or any of ~ ^ : ? * [ \\ .. @{',
  ],
  [(name) => /%2F/i.test(name), 'cannot have both a slash and %2F, which stands for one in a path'],
  [(name) => name.startsWith('proposal/'), 'cannot start with proposal/, which names a proposal'],
];

const NO_SLASH: Rule = [(name) => name.includes('/'), 'cannot contain a slash'];

const RULES_BY_KIND = {
  organization: [[(name) => name === '_system', 'cannot be _system, which is the system graph']],
  database: [
    [(name) => name === '_meta', 'cannot be _meta, which is a system graph'],
    [(name) => name.includes('|'), 'cannot contain a vertical bar'],
  ],
  branch: REF_RULES,
  tag: REF_RULES,
  remote: [[(name) => RESERVED_REMOTES.includes(name), 'is reserved']],
  user: [],
  role: [],
  validator: [],
} satisfies Record<string, typeof RULES>;

type NameKind = keyof typeof RULES_BY_KIND;

function getBrokenRule(kind: NameKind, name: string): Rule | undefined {
  const ofSlashes = kind === 'branch' && name.includes('/') ? SLASH_RULES : [NO_SLASH];
  return [...RULES, ...ofSlashes, ...RULES_BY_KIND[kind]].find(([isBroken]) => isBroken(name));
}

export const isValidName = (kind: NameKind, name: string): boolean => !getBrokenRule(kind, name);

export function requireValidName(kind: NameKind, name: string): void {
  const broken = getBrokenRule(kind, name);
  if (!broken) return;
  const shown = JSON.stringify(name.slice(0, MAX_NAME_LENGTH));
  throw new VarveError('BAD_INPUT', `The ${kind} name ${shown} is not valid: it ${broken[1]}`);
}
