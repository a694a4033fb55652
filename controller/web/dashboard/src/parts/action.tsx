/** Doing things: asking first, and showing why not. */

import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { call, url } from "../api";
import { Notice } from "./layout";

export type Fields = Record<string, string>;

export const command = (unit: string | null, name: string, more: object = {}) =>
  call(url(unit ? `units/${unit}/commands` : "commands"), { command: name, ...more });

export function useAction() {
  const [refusal, setRefusal] = useState("");
  const [busy, setBusy] = useState(false);
  async function run(work: () => Promise<unknown>): Promise<boolean> {
    setBusy(true);
    setRefusal("");
    try {
      await work();
      return true;
    } catch (error) {
      setRefusal((error as Error).message);
      return false;
    } finally {
      setBusy(false);
    }
  }
  return {
    run,
    busy,
    refusal: refusal && (
      <Notice tone="medium" role="alert">
        {refusal}
      </Notice>
    ),
  };
}

export const submitting = (handle: (fields: Fields) => unknown) => (event: Event) => {
  event.preventDefault();
  handle(Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement)) as Fields);
};

interface Question {
  label: string;
  question: string;
  /** The confirming button's words, if not the label's. */
  verb?: string;
  class?: string;
  act: (fields: Fields) => Promise<unknown>;
  children?: ComponentChildren;
}

function Dialog({ onClose, ...props }: Question & { onClose: () => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  const { run, busy, refusal } = useAction();
  useLayoutEffect(() => dialog.current!.showModal(), []);
  const close = () => dialog.current?.close();
  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby={heading}>
      <form
        class="stack"
        onSubmit={submitting(async (fields) => (await run(() => props.act(fields))) && close())}
      >
        <h2 id={heading}>{props.question}</h2>
        {props.children}
        {refusal}
        <div class="row end">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button
            class={props.class === "danger" ? "danger solid" : "primary"}
            aria-busy={busy}
            onClick={(event) => busy && event.preventDefault()}
          >
            {props.verb ?? props.label}
          </button>
        </div>
      </form>
    </dialog>
  );
}

/** A button that asks before it acts. A refusal stays in the dialog, with its reason. */
export function Ask(props: Question & { disabled?: boolean; about?: string }) {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button
        class={props.class}
        disabled={props.disabled}
        onClick={() => setOpen(true)}
        aria-label={props.about && `${props.label}: ${props.about}`}
      >
        {props.label}
      </button>
      {open && <Dialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
