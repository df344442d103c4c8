/** `Get`: a row for each record of a CSV file. */
import { isJsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import { XSD_DECIMAL } from '../../model/triples/triple.ts';
import type { Clause } from '../clause.ts';
import { unusable } from '../errors.ts';
import { bindAnswers, type Operators } from '../operator.ts';
import { expand } from '../read-value.ts';
import { cast } from '../values/cast.ts';
import { getLiteral, text } from '../values/literals.ts';

function readColumn(column: Clause) {
  const indicator = column.part('indicator');
  return {
    place: indicator.has('name') ? indicator.text('name') : indicator.count('index'),
    variable: column.scope.variable(column.text('variable')),
    type: column.has('type')
      ? expand(column.place.context, column.text('type'), '@schema')
      : undefined,
  };
}

function positionOf(place: string | number, first: readonly string[], hasHeader: boolean): number {
  const position = typeof place === 'number' ? place : hasHeader ? first.indexOf(place) : -1;
  if (position >= 0 && position < first.length) return position;
  throw unusable(`The CSV file has no column ${show(place)}; its first line is ${show(first)}`);
}

export const CSV: Operators = {
  async Get(clause) {
    const columns = clause.parts('columns').map(readColumn);
    const resource = clause.part('resource');
    if (resource.has('format') && resource.text('format') !== 'csv')
      resource.refuse('format', '"csv"');
    const options = isJsonObject(resource.input['options']) ? resource.part('options') : undefined;
    const separator = options?.has('separator')
      ? options.text('separator') || options.refuse('separator', 'a character')
      : ',';
    const converts = options?.scalar('convert') === true;
    const hasHeader = clause.scalar('has_header') !== false;
    const source = resource.part('source');
    const file = source.has('url') ? { url: source.text('url') } : { post: source.text('post') };
    const read = await clause.program.options.environment.openCsv(file, separator);

    const variables = columns.map(({ variable }) => variable);
    const valueOf = (cell: string, type: string | undefined) => {
      if (type !== undefined) return cast(text(cell), type, clause.place.context);
      return (converts ? getLiteral(cell, XSD_DECIMAL) : undefined) ?? text(cell);
    };
    return {
      async run(next) {
        let positions: number[] | undefined;
        for await (const records of read()) {
          for (const { number, cells } of records) {
            const isHeader = hasHeader && !positions;
            positions ??= columns.map(({ place }) => positionOf(place, cells, hasHeader));
            if (isHeader) continue;
            if (positions.some((position) => position >= cells.length)) {
              throw unusable(`Row ${number} of the CSV file has too few cells: ${show(cells)}`);
            }
            const values = positions.map((position, at) =>
              valueOf(cells[position]!, columns[at]!.type),
            );
            if (!(await bindAnswers(clause, variables, [values], next))) return false;
          }
        }
        return true;
      },
    };
  },
};
