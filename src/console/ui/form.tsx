import type { ComponentProps } from 'react';

export function Form({
  onSubmit,
  ...attributes
}: Omit<ComponentProps<'form'>, 'onSubmit'> & { onSubmit: () => void }) {
  return (
    <form
      {...attributes}
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit();
      }}
    />
  );
}

interface TextFieldProps extends Omit<ComponentProps<'input'>, 'onChange'> {
  label: string;
  onChange: (text: string) => void;
}

export function TextField({ label, onChange, ...attributes }: TextFieldProps) {
  return (
    <label className="labelled">
      <span>{label}</span>
      <input {...attributes} onChange={(event) => onChange(event.target.value)} />
    </label>
  );
}

export type Option = readonly [value: string, label: string];

interface SelectProps extends Omit<ComponentProps<'select'>, 'onChange'> {
  /** An option given as a string is both its value and its label. */
  options: readonly (string | Option)[];
  onChange: (value: string) => void;
}

export function Select({ options, onChange, ...attributes }: SelectProps) {
  return (
    <select {...attributes} onChange={(event) => onChange(event.target.value)}>
      {options.map((option) => {
        const [value, label] = typeof option === 'string' ? [option, option] : option;
        return (
          <option key={value} value={value}>
            {label}
          </option>
        );
      })}
    </select>
  );
}
