import type { VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { useAction } from "../api/use-action.js";
import { sentence } from "../format.js";
import { Notice } from "./states.js";

export interface Question {
  title: string;
  text: string;
  verb: string;
  dangerous?: boolean;
  act: () => Promise<void>;
}

/** A modal dialog. The browser keeps the focus inside, closes it at Escape, and gives the focus back. */
export function Confirm({ question, onClose }: { question: Question; onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const { busy, error, run } = useAction();
  const close = (): void => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby={titleId}>
      <h2 id={titleId}>{question.title}</h2>
      <p class="muted">{question.text}</p>
      {error && (
        <Notice tone="bad" title="That failed">
          {sentence(error.message)}
        </Notice>
      )}
      <div class="actions">
        <button class="button" onClick={close}>
          Cancel
        </button>
        <button
          class={`button ${question.dangerous ? "danger" : "primary"}`}
          aria-busy={busy}
          onClick={() => run(() => question.act().then(close))}
        >
          {question.verb}
        </button>
      </div>
    </dialog>
  );
}
