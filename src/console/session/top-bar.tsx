import type { ReactNode } from 'react';
import { mayLeave, signInFrom, useAddress } from '../address.ts';
import { Logo } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { useSession } from './session.ts';

export function TopBar({ children }: { children?: ReactNode }) {
  const { user, isAnonymous, signOut } = useSession();
  const address = useAddress();
  return (
    <header className="top-bar">
      <a className="skip" href="#main">
        Skip to the content
      </a>
      <Link
        to={{ db: undefined, at: undefined }}
        className="brand"
        aria-label="Varve: all databases"
      >
        <Logo />
        <span className="wide-only">Varve</span>
      </Link>
      {children}
      <div className="account">
        {isAnonymous ? (
          <Link to={signInFrom(address)} className="button">
            Sign in
          </Link>
        ) : (
          <>
            <span className="clip hint">{user}</span>
            <button className="quiet" onClick={() => mayLeave() && signOut()}>
              Sign out
            </button>
          </>
        )}
      </div>
    </header>
  );
}
