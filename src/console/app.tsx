import { useMemo, useState } from 'react';
import { Provider, useQuery } from 'urql';
import { useAddress } from './address.ts';
import { connect } from './api/client.ts';
import { codeOf } from './api/errors.ts';
import { keepAccount, type Account } from './session/account.ts';
import { DatabasesView } from './session/databases-view.tsx';
import { SessionContext, Viewer } from './session/session.ts';
import { SignInView } from './session/sign-in-view.tsx';
import { TopBar } from './session/top-bar.tsx';
import { Link } from './ui/link.tsx';
import { Empty, Loading, Problem } from './ui/states.tsx';
import { WorkspaceFrame } from './workspace/workspace-frame.tsx';

interface Props {
  firstAccount: Account;
  hasDefaultPassword: boolean;
}

export function App({ firstAccount, hasDefaultPassword }: Props) {
  const [account, setAccount] = useState(firstAccount);
  const system = useMemo(() => connect(['_system'], account), [account]);
  const signIn = (next: Account) => {
    keepAccount(next);
    setAccount(next);
  };
  // The key remounts the screen for each user, so that no state of the previous user remains.
  return (
    <Provider value={system} key={account.user ?? account.token}>
      <Screen {...{ account, signIn, hasDefaultPassword }} />
    </Provider>
  );
}

interface ScreenProps {
  account: Account;
  signIn: (account: Account) => void;
  hasDefaultPassword: boolean;
}

function Screen({ account, signIn, hasDefaultPassword }: ScreenProps) {
  const { db, at, view } = useAddress();
  const [{ data, error }, retry] = useQuery({ query: Viewer });
  const database = data?._databases.find(({ path }) => path === db);
  const isAnonymous = !account.user && !account.token;
  const findsNothing = data && (db ? !database : data._databases.length === 0);

  if (view === 'sign-in' || codeOf(error) === 'UNAUTHENTICATED' || (isAnonymous && findsNothing)) {
    return <SignInView onSignIn={signIn} hasDefaultPassword={hasDefaultPassword} />;
  }
  if (!data) {
    return (
      <main className="alone">{error ? <Problem error={error} retry={retry} /> : <Loading />}</main>
    );
  }
  const session = { account, isAnonymous, user: data._me.name, signOut: () => signIn({}) };
  return (
    <SessionContext value={session}>
      {database ? (
        <WorkspaceFrame key={`${db}/${at}`} database={database} at={at} />
      ) : (
        <>
          <TopBar />
          <main className="alone" id="main">
            {db ? (
              <Empty title="No such database">
                {db} does not exist, or {session.user} may not read it.{' '}
                <Link to={{ db: undefined, at: undefined }}>See your databases</Link>
              </Empty>
            ) : (
              <DatabasesView databases={data._databases} />
            )}
          </main>
        </>
      )}
    </SessionContext>
  );
}
