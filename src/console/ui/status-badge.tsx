import { sentenceCase } from './text.ts';

const TONES = {
  CREATED: 'good',
  UPDATED: 'info',
  DELETED: 'bad',
  PENDING: 'warning',
  COMMITTED: 'good',
  SUCCEEDED: 'good',
  FAILED: 'bad',
  STALE: 'bad',
  ABANDONED: '',
};

export function StatusBadge({ status }: { status: keyof typeof TONES }) {
  return <span className={`badge ${TONES[status]}`}>{sentenceCase(status)}</span>;
}
