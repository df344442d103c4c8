import { createContext, use } from 'react';
import type { ViewerQuery } from '../generated/system/graphql.ts';
import { graphql } from '../generated/system/index.ts';
import type { Account } from './account.ts';

export const Viewer = graphql(`
  query Viewer {
    _me {
      name
    }
    _databases {
      path
      organization
      name
      label
      comment
      public
      actions
    }
  }
`);

export type Database = ViewerQuery['_databases'][number];
export type Right = Database['actions'][number];

interface Session {
  readonly account: Account;
  readonly user: string;
  readonly isAnonymous: boolean;
  readonly signOut: () => void;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export const useSession = (): Session => use(SessionContext)!;
