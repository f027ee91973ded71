import { ChevronLeft } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { UNKNOWN } from "../format.js";

export type Tone = "good" | "warn" | "bad" | "neutral";

interface PageHeadProps {
  title: string;
  badge?: ComponentChildren;
  text?: ComponentChildren;
  back?: { link: string; label: string };
  children?: ComponentChildren;
}

export function PageHead({ title, badge, text, back, children }: PageHeadProps): VNode {
  return (
    <div class="page-head">
      <div>
        {back && (
          <a class="back" href={back.link}>
            <ChevronLeft />
            {back.label}
          </a>
        )}
        <div class="title">
          <h1>{title}</h1>
          {badge}
        </div>
        {text && <p class="muted">{text}</p>}
      </div>
      {children && <div class="actions">{children}</div>}
    </div>
  );
}

interface CardProps {
  title: string;
  text?: ComponentChildren;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, text, tools, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="card-head">
        <div>
          <h2>{title}</h2>
          {text && <p class="muted">{text}</p>}
        </div>
        {tools && <div class="actions">{tools}</div>}
      </div>
      {children}
    </section>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** A formatted figure, toned down where it was not measured. */
export function Figure({ text }: { text: string }): VNode {
  return text === UNKNOWN ? <span class="unknown">{text}</span> : <>{text}</>;
}

interface StatProps {
  label: string;
  value: string;
  note: string;
  tone?: Tone | undefined;
}

export function Stat({ label, value, note, tone }: StatProps): VNode {
  const [, number, unit] = /^(\S*\d)( .*|%)$/.exec(value) ?? [];
  return (
    <div class="stat" role="group" aria-label={label}>
      <span class="stat-label">{label}</span>
      <strong class={tone}>
        <Figure text={number ?? value} />
        {unit && <small>{unit}</small>}
      </strong>
      <span class="stat-note">{note}</span>
    </div>
  );
}

export type Fact = readonly [label: string, value: string];

export function Facts({ facts }: { facts: readonly Fact[] }): VNode {
  return (
    <dl class="facts">
      {facts.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>
            <Figure text={value} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** A bar beside a figure, which says the same in words. */
export function Meter({ share, kind = "trunk" }: { share: number; kind?: "plain" | "crtp" | "trunk" }): VNode {
  return (
    <span class={`meter ${kind}`} aria-hidden="true">
      <span style={{ width: `${100 * Math.min(Math.max(share || 0, 0), 1)}%` }} />
    </span>
  );
}
