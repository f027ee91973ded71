import { Search } from "lucide-preact";
import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { ApiError } from "../../api/client.js";
import { type Choices, SelectField, TextField, TimeField } from "../../components/fields.js";
import { sentence } from "../../format.js";
import { links } from "../../shell/router.js";
import { LEAST_MOS } from "../../traffic/quality.js";
import { localIso } from "../times.js";

const TEXTS = ["tunnel", "address"] as const;
const TIMES = ["from", "to"] as const;
const QUALITY_FILTERS = ["maxMos", "minLoss", "minJitterMs"];
/** Stored scores have two decimals. */
const under = (mos: number): string => `maxMos=${(mos - 0.01).toFixed(2)}`;
const QUALITIES: Choices<string> = [
  ["", "Any"],
  [under(LEAST_MOS.good), "Fair or poor"],
  [under(LEAST_MOS.fair), "Poor"],
  ["minLoss=0.01", "Loss from 1%"],
  ["minJitterMs=30", "Jitter from 30 ms"],
];

type Draft = Record<(typeof TEXTS | typeof TIMES)[number] | "quality", string>;

interface SearchFormProps {
  /** As the API takes it. */
  query: string;
  error: ApiError | undefined;
  onSearch: (query: string) => void;
}

export function SearchForm({ query, error, onSearch }: SearchFormProps): VNode {
  const [draft, setDraft] = useState(() => draftOf(query));
  useLayoutEffect(() => setDraft(draftOf(query)), [query]);

  const bound = (name: keyof Draft, label: string): Parameters<typeof TimeField>[0] => {
    const fault = error?.fields.find(({ field }) => field === name);
    const onChange = (value: string): void => setDraft((before) => ({ ...before, [name]: value }));
    return { name, label, value: draft[name], onChange, error: fault && sentence(fault.detail) };
  };
  // An address that was written by hand may ask for any quality.
  const isListed = QUALITIES.some(([value]) => value === draft.quality);
  function submit(event: Event): void {
    event.preventDefault();
    onSearch(queryOf(draft));
  }
  return (
    <form class="card search" role="search" onSubmit={submit}>
      <TextField {...bound("tunnel", "Tunnel")} placeholder="Any" />
      <TextField {...bound("address", "Address or prefix")} placeholder="At either end" />
      <TimeField {...bound("from", "From")} />
      <TimeField {...bound("to", "To")} />
      <SelectField
        {...bound("quality", "Quality")}
        choices={isListed ? QUALITIES : [...QUALITIES, [draft.quality, draft.quality]]}
      />
      <div class="actions">
        <button class="button primary">
          <Search />
          Search
        </button>
        {query && (
          <a class="button" href={links.calls()}>
            Clear
          </a>
        )}
      </div>
    </form>
  );
}

function draftOf(query: string): Draft {
  const given = new URLSearchParams(query);
  const time = (name: string): string => {
    const ms = Date.parse(given.get(name) ?? "");
    return Number.isNaN(ms) ? "" : localIso(ms);
  };
  const quality = new URLSearchParams([...given].filter(([name]) => QUALITY_FILTERS.includes(name))).toString();
  return {
    tunnel: given.get("tunnel") ?? "",
    address: given.get("address") ?? "",
    from: time("from"),
    to: time("to"),
    quality,
  };
}

function queryOf(draft: Draft): string {
  const query = new URLSearchParams(draft.quality);
  for (const name of TEXTS) if (draft[name].trim()) query.set(name, draft[name].trim());
  for (const name of TIMES) if (draft[name]) query.set(name, new Date(draft[name]).toISOString());
  return query.toString();
}
