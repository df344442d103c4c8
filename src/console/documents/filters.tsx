import { useState } from 'react';
import { navigate, useAddress } from '../address.ts';
import type { Frame } from '../classes/classes.ts';
import { fixedValuesOf, ValueInput } from '../editor/value-input.tsx';
import { Form, Select } from '../ui/form.tsx';
import { Icon } from '../ui/icon.tsx';
import { readableId } from '../ui/text.ts';
import {
  OPERATORS,
  operatorsOf,
  printCondition,
  readCondition,
  takesOperand,
  type Operator,
} from './search.ts';

export function Filters({ frame }: { frame: Frame }) {
  const address = useAddress();
  const { where = [] } = address;
  const [typed, setTyped] = useState<{ field?: string; operator?: Operator; operand?: string }>({});
  const field = frame.fields.find(({ name }) => name === typed.field) ?? frame.fields[0];
  if (!field) return null;
  const operators = operatorsOf(field);
  const { operator = operators[0]!, operand = fixedValuesOf(field)?.[0] ?? '' } = typed;
  const filterBy = (conditions: string[]) =>
    navigate({ ...address, where: conditions, page: undefined });

  const add = () => {
    const condition = {
      field: field.name,
      operator,
      operand: takesOperand(operator) ? operand : '',
    };
    filterBy([...new Set([...where, printCondition(condition)])]);
    setTyped({ ...typed, operand: undefined });
  };

  return (
    <div className="stack tight">
      <Form className="row filter" role="search" onSubmit={add}>
        <Select
          aria-label="Field"
          value={field.name}
          options={frame.fields.map(({ name }) => name)}
          onChange={(name) => setTyped({ field: name })}
        />
        <Select
          aria-label="Operator"
          value={operator}
          options={operators.map((one) => [one, OPERATORS[one]])}
          onChange={(one) => setTyped({ ...typed, operator: one as Operator })}
        />
        {takesOperand(operator) && (
          <ValueInput
            key={field.name}
            field={field}
            aria-label="Value"
            required
            value={operand}
            onChange={(text) => setTyped({ ...typed, operand: text })}
          />
        )}
        <button>Filter</button>
      </Form>
      {where.length > 0 && (
        <ul className="row" aria-label="Filters">
          {where.map((text) => {
            const { field: name, operator, operand } = readCondition(text);
            const isLink = frame.fields.some((one) => one.name === name && one.kind === 'CLASS');
            const words = Object.hasOwn(OPERATORS, operator) ? OPERATORS[operator] : operator;
            const label = [name, words, isLink ? readableId(operand) : operand].join(' ').trim();
            return (
              <li key={text}>
                <button
                  className="chip"
                  aria-label={`Remove the filter ${label}`}
                  onClick={() => filterBy(where.filter((one) => one !== text))}
                >
                  <span className="clip">{label}</span>
                  <Icon name="close" />
                </button>
              </li>
            );
          })}
        </ul>
      )}
    </div>
  );
}
