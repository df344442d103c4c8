/** One database at one branch or commit: what every view inside it works with. */
import { createContext, use } from 'react';
import type { AnyVariables, Client, TypedDocumentNode } from 'urql';
import { connect } from '../api/client.ts';
import { requireData } from '../api/errors.ts';
import type { Account } from '../session/account.ts';
import type { Database, Right } from '../session/session.ts';
import type { Branch, Position } from './tracker.ts';

export const MAIN_BRANCH = 'main';

/** A branch to write to. Its head has only an id, because the user may lack the right to read commits. */
export type Target = Omit<Branch, 'head'> & { readonly head: { readonly identifier: string } };

export interface Workspace extends Position {
  /** The ref that the address names. */
  readonly at: string;
  /** Undefined at a tag or a commit, where nothing can be edited. */
  readonly branch: Target | undefined;
  /** The segments of the endpoint of the branch, or else of the commit. */
  readonly endpoint: readonly string[];
  readonly may: (right: Right) => boolean;
  /** How the user's changes get into a branch, if at all. */
  readonly routeInto: (branch: Target | undefined) => 'commit' | 'propose' | undefined;
  /** For mutations: the endpoint of the branch, or else of `main`. */
  readonly writer: Client;
  /** Runs a mutation, and refreshes the views before it resolves or throws. */
  readonly mutate: <Data, Variables extends AnyVariables>(
    mutation: TypedDocumentNode<Data, Variables>,
    variables: Variables,
  ) => Promise<Data>;
}

export function createWorkspace(
  { database, at, account }: { database: Database; at: string; account: Account },
  position: Position,
  refresh: () => Promise<void>,
): Workspace {
  const may = (right: Right) => database.actions.includes(right);
  // A user who may not list branches can still work on `main`, because every database has it.
  const branch =
    position.branches.find(({ name }) => name === at) ??
    (at === MAIN_BRANCH ? { name: at, head: position.commit, protection: null } : undefined);
  const repository = [database.organization, database.name, 'local'];
  const writer = connect([...repository, 'branch', branch?.name ?? MAIN_BRANCH], account);
  return {
    ...position,
    branches: position.branches.toSorted(
      (a, b) => Number(b.name === MAIN_BRANCH) - Number(a.name === MAIN_BRANCH),
    ),
    at,
    branch,
    may,
    writer,
    endpoint: [
      ...repository,
      ...(branch ? ['branch', at] : ['commit', position.commit.identifier]),
    ],
    routeInto(target) {
      if (!target) return undefined;
      if (may('instance_write_access') && !target.protection) return 'commit';
      return may('branch') ? 'propose' : undefined;
    },
    async mutate(mutation, variables) {
      const result = await writer.mutation(mutation, variables);
      await refresh();
      return requireData(result);
    },
  };
}

export const WorkspaceContext = createContext<Workspace | undefined>(undefined);

export const useWorkspace = (): Workspace => use(WorkspaceContext)!;
