import { Icon } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { Empty } from '../ui/states.tsx';
import type { Database } from './session.ts';

export function DatabasesView({ databases }: { databases: readonly Database[] }) {
  return (
    <Page title="Databases">
      {databases.length === 0 && (
        <Empty title="No databases yet">
          Ask for access to one, or create one with <code>npx varve db create</code>.
        </Empty>
      )}
      <ul className="tiles">
        {databases.map((database) => (
          <li key={database.path}>
            <Link to={{ db: database.path }} className="card tile">
              <Icon name="database" />
              <h2>{database.label || database.name}</h2>
              <div className="row">
                <code>{database.path}</code>
                {database.public && <span className="badge">Public</span>}
                {!database.actions.includes('instance_write_access') && (
                  <span className="badge">
                    {database.actions.includes('branch') ? 'Propose only' : 'Read only'}
                  </span>
                )}
              </div>
              <p className="hint">{database.comment}</p>
            </Link>
          </li>
        ))}
      </ul>
    </Page>
  );
}
