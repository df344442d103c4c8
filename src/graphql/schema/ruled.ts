/**
 * Which of Varve's own fields a ruled user's schema has. Their classes come from the service, with
 * what is closed left out already.
 *
 * This only keeps the schema honest: the service refuses the same things by itself.
 */
import type { GraphQLFieldConfigMap } from 'graphql';
import type { BranchRight, Shape } from '../../service/values.ts';

type Fields = GraphQLFieldConfigMap<unknown, unknown>;

/** A field is there if some policy gives one of these rights on some branch. */
type Needs = Readonly<Record<string, readonly BranchRight[]>>;

const READ: BranchRight[] = ['read', 'history'];
const HISTORY: BranchRight[] = ['history'];
const WRITE: BranchRight[] = ['write'];
const REVIEW: BranchRight[] = ['propose', 'approve'];

/** One of Varve's own root fields that is not here is closed, so a new one starts out closed. */
const ROOT_FIELDS: Readonly<Record<string, Needs>> = {
  Query: {
    node: READ,
    _document: READ,
    _documents: READ,
    _getDocument: READ,
    _search: READ,
    _classes: READ,
    _frames: READ,
    _mergeDocument: READ,
    _head: READ,
    _at: HISTORY,
    _history: HISTORY,
    _log: HISTORY,
    _diff: HISTORY,
    _ChangeSet: HISTORY,
    _branches: READ,
    _proposal: REVIEW,
    _proposals: REVIEW,
  },
  Mutation: {
    _insertDocuments: WRITE,
    _replaceDocuments: WRITE,
    _deleteDocuments: WRITE,
    _patch: WRITE,
    _requireVersion: WRITE,
    _commit: WRITE,
    _commitInfo: WRITE,
    _createBranch: ['create'],
    _deleteBranch: ['delete'],
    _merge: ['write', 'propose'],
    _rebase: WRITE,
    _revert: WRITE,
    _cherryPick: WRITE,
    _submitMutation: ['propose'],
    _proposeMerge: ['propose'],
    _approveMutation: ['approve'],
    _commitMutation: ['approve'],
    _abandonMutation: REVIEW,
  },
  Subscription: { _ChangeSet: READ, _commitAdded: HISTORY, _proposalChanged: REVIEW },
};

/** These of a commit tell of hidden data too. */
const COMMIT_FIELDS: Needs = { schema: [], instance: [], migration: [] };
const BRANCH_FIELDS: Needs = { aheadBehind: [] };
const DOCUMENT_FIELDS: Needs = { _history: HISTORY, _blame: HISTORY };
/** By root type, the argument that reads the past. */
const PAST_ARGUMENTS: Readonly<Record<string, string>> = {
  Query: 'version',
  Subscription: 'after',
};

/** Returns a function that leaves the closed fields and arguments out of a type's fields. */
export function openFieldsFor({ rights }: Shape, ownRootFields: ReadonlySet<string>) {
  const get = <T>(table: Readonly<Record<string, T>>, key: string) =>
    Object.hasOwn(table, key) ? table[key] : undefined;

  function isOpen(type: string, name: string): boolean {
    const roots = get(ROOT_FIELDS, type);
    const others =
      get({ VarveCommit: COMMIT_FIELDS, VarveBranch: BRANCH_FIELDS }, type) ?? DOCUMENT_FIELDS;
    const needs = roots && ownRootFields.has(name) ? (get(roots, name) ?? []) : get(others, name);
    return needs?.some((right) => rights.has(right)) ?? true;
  }

  return (type: string, fields: Fields): Fields => {
    const closed = rights.has('history') ? undefined : get(PAST_ARGUMENTS, type);
    const open = Object.entries(fields)
      .filter(([name]) => isOpen(type, name))
      .map(([name, field]) => {
        const args = Object.entries(field.args ?? {}).filter(([key]) => key !== closed);
        return [name, { ...field, args: Object.fromEntries(args) }] as const;
      });
    return Object.fromEntries(open);
  };
}
