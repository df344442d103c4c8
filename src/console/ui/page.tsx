import { useEffect, useRef, type ReactNode } from 'react';

interface Props {
  title: string;
  /** A line above the title that says what kind of thing the page shows, or where it belongs. */
  kind?: ReactNode;
  about?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, kind, about, actions, children }: Props) {
  const heading = useRef<HTMLHeadingElement>(null);
  // The focus moves to the top of a new view, so that keyboards and screen readers start there.
  useEffect(() => {
    heading.current!.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, []);
  return (
    <div className="page">
      <title>{`${title} · Varve`}</title>
      <header className="page-header">
        <div>
          {kind && <div className="kind">{kind}</div>}
          <h1 ref={heading} tabIndex={-1}>
            {title}
          </h1>
          {about && <div className="about">{about}</div>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </div>
  );
}

export function Section({
  title,
  actions,
  children,
}: Pick<Props, 'title' | 'actions' | 'children'>) {
  return (
    <section className="stack" aria-label={title}>
      <header className="row spread">
        <h2>{title}</h2>
        {actions}
      </header>
      {children}
    </section>
  );
}
