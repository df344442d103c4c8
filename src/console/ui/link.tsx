import type { ComponentProps, MouseEvent } from 'react';
import { hrefOf, navigate, useAddress, type Address } from '../address.ts';

export function Link({ to, onClick, ...attributes }: { to: Address } & ComponentProps<'a'>) {
  function follow(event: MouseEvent<HTMLAnchorElement>) {
    if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    if (navigate(to)) onClick?.(event);
  }
  return <a {...attributes} href={hrefOf(to, useAddress())} onClick={follow} />;
}
