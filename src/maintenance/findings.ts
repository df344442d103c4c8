/** What the checks of a store report. */

export interface Fault {
  /** `organization/name`. Absent for a fault of the store's own structures. */
  readonly database?: string;
  readonly kind: 'store' | 'commit' | 'node' | 'state' | 'ledger' | 'ref' | 'proposal';
  readonly message: string;
}

/** How much was checked. Varve's own database, of users and rights, is counted too. */
export interface Checked {
  databases: number;
  commits: number;
  nodes: number;
  ledgerRows: number;
}

export interface Findings {
  readonly report: (kind: Fault['kind'], message: string) => void;
  /** Throws if the check has been stopped. */
  readonly count: (what: keyof Checked, amount?: number) => void;
}
