import { useAddress } from '../address.ts';
import type { Option } from './form.tsx';
import { Link } from './link.tsx';

/** Sets `show` in the address. The first option is the default. */
export function Tabs({
  label,
  options,
  current,
}: {
  label: string;
  options: readonly Option[];
  current: string;
}) {
  const address = useAddress();
  return (
    <nav className="tabs" aria-label={label}>
      {options.map(([value, text], index) => (
        <Link
          key={value}
          to={{ ...address, show: index === 0 ? undefined : value, page: undefined }}
          aria-current={value === current}
        >
          {text}
        </Link>
      ))}
    </nav>
  );
}
