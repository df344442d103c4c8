const THIS_YEAR = new Intl.DateTimeFormat(undefined, {
  month: 'short',
  day: 'numeric',
  hour: '2-digit',
  minute: '2-digit',
});
const OTHER_YEAR = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const YEAR = new Date().getFullYear();

/** Shows a time in the user's time zone, with the exact instant as a tooltip. */
export function Time({ time }: { time: string }) {
  const date = new Date(time);
  return (
    <time dateTime={time} title={time}>
      {(date.getFullYear() === YEAR ? THIS_YEAR : OTHER_YEAR).format(date)}
    </time>
  );
}
