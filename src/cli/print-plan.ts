/** The steps of a migration, for a terminal. */
import type { ClassStep } from '../service/classes.ts';
import { counted, paint, plain } from './terminal.ts';

function effect(verb: string, documents: number, values: number): string[] {
  const counts = [
    documents > 0 && counted(documents, 'document'),
    values > 0 && counted(values, 'value'),
  ];
  return documents + values > 0 ? [`${verb} ${counts.filter(Boolean).join(', ')}`] : [];
}

export function printSteps(steps: readonly ClassStep[]): string[] {
  return steps.map(
    ({ summary, changedDocuments, changedValues, deletedDocuments, droppedValues }, at) => {
      const effects = [
        ...effect('changes', changedDocuments, changedValues),
        ...effect('DROPS', deletedDocuments, droppedValues).map((text) => paint('red', text)),
      ];
      return [`${at + 1}. ${plain(summary)}`, effects.join('; ')].filter(Boolean).join(': ');
    },
  );
}
