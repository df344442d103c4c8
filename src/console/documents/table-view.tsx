import { navigate } from '../address.ts';
import { SCHEMALESS } from '../classes/classes.ts';
import { Select } from '../ui/form.tsx';
import { Icon } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { Empty } from '../ui/states.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import { ClassTable } from './class-table.tsx';
import { Filters } from './filters.tsx';
import { SchemalessTable } from './schemaless-table.tsx';
import { useTables } from './use-tables.ts';

export function TableView() {
  const { classes, branch, routeInto } = useWorkspace();
  const { tables, current } = useTables();
  const frame = classes.get(current);
  if (!frame && current !== SCHEMALESS) {
    return (
      <Page title="Documents">
        {current === undefined ? (
          <Empty title="No classes yet">
            Define some in GraphiQL, with <code>_setSchema</code>.
          </Empty>
        ) : (
          <Empty title="No such class">There is no class {current} at this commit.</Empty>
        )}
      </Page>
    );
  }
  const mayCreate = frame
    ? routeInto(branch) && !frame.subdocument && classes.concrete(frame.name).length > 0
    : routeInto(branch);
  return (
    <Page
      title={frame?.name ?? 'Schemaless documents'}
      about={frame?.description}
      actions={
        <>
          <Select
            className="narrow-only"
            aria-label="Class"
            value={current}
            options={frame?.subdocument ? [frame.name, ...tables] : tables}
            onChange={(name) => navigate({ view: 'documents', class: name })}
          />
          {mayCreate && (
            <Link to={{ view: 'new', class: current }} className="button primary">
              <Icon name="plus" /> New document
            </Link>
          )}
        </>
      }
    >
      {frame && <Filters frame={frame} />}
      {frame ? <ClassTable frame={frame} /> : <SchemalessTable />}
    </Page>
  );
}
