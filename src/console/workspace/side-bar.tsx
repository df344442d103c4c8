import { urlOf } from '../api/client.ts';
import { useTables } from '../documents/use-tables.ts';
import { Icon, type IconName } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { useWorkspace } from './workspace.ts';

interface Entry {
  readonly label: string;
  readonly icon: IconName;
  /** The entry links to the first of these views, and is highlighted for any of them. */
  readonly views: readonly string[];
  readonly needsHistory?: true;
}

const ENTRIES: readonly Entry[] = [
  { label: 'History', icon: 'commit', views: ['history', 'commit', 'revert'], needsHistory: true },
  { label: 'Documents', icon: 'table', views: ['documents', 'document', 'edit', 'new'] },
  { label: 'Branches', icon: 'branch', views: ['branches'], needsHistory: true },
  { label: 'Compare', icon: 'compare', views: ['compare'], needsHistory: true },
  { label: 'Proposals', icon: 'proposal', views: ['proposals', 'proposal'] },
  { label: 'Classes', icon: 'classes', views: ['classes'] },
];

export function SideBar({ view }: { view: string }) {
  const { may, endpoint } = useWorkspace();
  const { tables, current } = useTables();
  return (
    <aside className="side-bar">
      <nav aria-label="Views">
        {ENTRIES.filter(({ needsHistory }) => !needsHistory || may('commit_read_access')).map(
          ({ label, icon, views }) => (
            <Link key={label} to={{ view: views[0] }} aria-current={views.includes(view)}>
              <Icon name={icon} />
              {label}
            </Link>
          ),
        )}
        <a href={urlOf('graphiql', endpoint)}>
          <Icon name="code" />
          GraphiQL
        </a>
      </nav>
      {tables.length > 0 && (
        <nav aria-label="Documents by class" className="wide-only">
          <h2 className="kind">By class</h2>
          {tables.map(([name, label]) => (
            <Link
              key={name}
              to={{ view: 'documents', class: name }}
              aria-current={view === 'documents' && name === current}
            >
              <span className="clip">{label}</span>
            </Link>
          ))}
        </nav>
      )}
    </aside>
  );
}
