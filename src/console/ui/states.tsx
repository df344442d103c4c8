/** Placeholders for content that is missing, loading or refused. */
import { Component, type ReactNode } from 'react';
import { signInFrom, useAddress } from '../address.ts';
import { codeOf, messageOf, violationsOf, type Violation } from '../api/errors.ts';
import { Link } from './link.tsx';

export function Loading() {
  return (
    <div className="loading" role="status">
      Loading…
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }) {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Notice({
  tone,
  children,
}: {
  tone?: 'good' | 'warning' | 'bad';
  children: ReactNode;
}) {
  return (
    <div className={`notice ${tone ?? ''}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

export function Violations({
  title,
  violations,
}: {
  title: string;
  violations: readonly Violation[];
}) {
  if (violations.length === 0) return null;
  return (
    <Notice tone="bad">
      <div>
        <strong>{title}</strong>
        <ul>
          {violations.map(({ message }, index) => (
            <li key={index}>{message}</li>
          ))}
        </ul>
      </div>
    </Notice>
  );
}

/** Shows nothing if there is no error. */
export function Problem({ error, retry }: { error: unknown; retry?: () => void }) {
  const address = useAddress();
  if (!error) return null;
  const violations = violationsOf(error);
  if (violations.length > 0)
    return (
      <Violations
        title="Nothing was changed, as the result would not fit the classes"
        violations={violations}
      />
    );
  return (
    <Notice tone="bad">
      <span>{messageOf(error)}</span>
      {retry &&
        codeOf(error) !== 'BAD_INPUT' &&
        (codeOf(error) === 'UNAUTHENTICATED' ? (
          <Link to={signInFrom(address)} className="button">
            Sign in again
          </Link>
        ) : (
          <button type="button" onClick={() => retry()}>
            Try again
          </button>
        ))}
    </Notice>
  );
}

/** The placeholder for a query that is still loading, or has failed. */
export function Pending({ error, retry }: { error: unknown; retry: () => void }) {
  return error ? <Problem error={error} retry={retry} /> : <Loading />;
}

/** Keeps a fault in one view from emptying the whole screen. */
export class ErrorBoundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError = (error: unknown) => ({ error });

  override render() {
    const { error } = this.state;
    if (!error) return this.props.children;
    return <Problem error={error} retry={() => this.setState({ error: undefined })} />;
  }
}
