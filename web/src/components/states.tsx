import { Info, type LucideIcon, TriangleAlert } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import type { ApiError } from "../api/client.js";
import { sentence } from "../format.js";

interface NoticeProps {
  tone: "neutral" | "warn" | "bad";
  title: string;
  children: ComponentChildren;
}

export function Notice({ tone, title, children }: NoticeProps): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      {tone === "neutral" ? <Info /> : <TriangleAlert />}
      <p>
        <strong>{title}.</strong> {children}
      </p>
    </div>
  );
}

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  text: string;
  children?: ComponentChildren;
}

export function Empty({ icon: Icon, title, text, children }: EmptyProps): VNode {
  return (
    <div class="empty">
      <span class="empty-icon">
        <Icon />
      </span>
      <h3>{title}</h3>
      <p class="muted">{text}</p>
      {children}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

/** Stands in for data that has yet to come. */
export function Pending({ error }: { error: ApiError | undefined }): VNode {
  return error ? <Empty icon={TriangleAlert} title="Not loaded" text={sentence(error.message)} /> : <Loading />;
}
