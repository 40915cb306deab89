import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { isOnline } from "../api/connection.ts";
import { Icon, type IconName } from "./icon.tsx";
import { notifyOfFailure } from "./notices.tsx";

interface ButtonProps {
  icon?: IconName;
  /** The tooltip, and the name of a button that has no text. */
  title?: string;
  look?: "primary" | "danger" | "plain";
  disabled?: boolean;
  children?: ComponentChildren;
  onClick(): unknown;
}

/** A disabled one keeps the focus, so that the keyboard does not lose its place when a press disables it. */
export function Button({ icon, title, look, disabled, children, onClick }: ButtonProps) {
  return (
    <button
      type="button"
      class={look}
      title={title}
      aria-label={children ? undefined : title}
      aria-disabled={disabled}
      onClick={() => disabled || onClick()}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

/** A button that calls on the lab. It waits for the answer, and tells of a failure. */
export function Action({ onClick, disabled, ...rest }: ButtonProps & { onClick(): Promise<unknown> }) {
  const [isBusy, setBusy] = useState(false);
  const act = async (): Promise<void> => {
    setBusy(true);
    await (onClick() as Promise<unknown>).catch(notifyOfFailure);
    setBusy(false);
  };
  return <Button {...rest} disabled={!isOnline() || disabled || isBusy} onClick={act} />;
}
