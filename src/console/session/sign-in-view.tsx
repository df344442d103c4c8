import { useState } from 'react';
import { navigate, useAddress } from '../address.ts';
import { connect } from '../api/client.ts';
import { requireData } from '../api/errors.ts';
import { useAction } from '../api/use-action.ts';
import { Form, TextField } from '../ui/form.tsx';
import { Logo } from '../ui/icon.tsx';
import { Problem } from '../ui/states.tsx';
import type { Account } from './account.ts';
import { Viewer } from './session.ts';

interface Props {
  onSignIn: (account: Account) => void;
  hasDefaultPassword: boolean;
}

export function SignInView({ onSignIn, hasDefaultPassword }: Props) {
  const address = useAddress();
  const [usesToken, setUsesToken] = useState(false);
  const [user, setUser] = useState('');
  const [secret, setSecret] = useState('');
  const action = useAction();

  async function signIn() {
    const account = usesToken ? { token: secret.trim() } : { user, password: secret };
    requireData(await connect(['_system'], account).query(Viewer, {}));
    onSignIn(account);
    if (address.view === 'sign-in') navigate({ ...address, view: address.back, back: undefined });
  }

  function switchMethod() {
    setUsesToken(!usesToken);
    setSecret('');
  }

  return (
    <main className="sign-in">
      <title>Sign in · Varve</title>
      <Form className="card padded stack" onSubmit={() => action.run(signIn)}>
        <Logo />
        <h1>Sign in to Varve</h1>
        {!usesToken && (
          <TextField
            label="User"
            value={user}
            onChange={setUser}
            autoComplete="username"
            autoCapitalize="none"
            autoFocus
            required
          />
        )}
        <TextField
          label={usesToken ? 'Bearer token' : 'Password'}
          type="password"
          value={secret}
          onChange={setSecret}
          autoComplete={usesToken ? 'off' : 'current-password'}
          required
        />
        <Problem error={action.error} />
        <button className="primary" aria-disabled={action.isBusy}>
          Sign in
        </button>
        <button type="button" className="quiet" onClick={switchMethod}>
          {usesToken ? 'Use a password' : 'Use a token'}
        </button>
        {hasDefaultPassword && (
          <p className="hint">
            This server has the default password: <code>admin</code> signs in with <code>root</code>
            .
          </p>
        )}
      </Form>
    </main>
  );
}
