import { MEV_PER_ANGSTROM } from "@rhokit/chem";
import { sortedFinite } from "../analysis/statistics.js";
import type { TableRow } from "../tables.js";
import { MILLIHARTREE } from "../units.js";
import { escaped } from "./page.js";

/** Three significant digits, with an exponent outside the range where that is easier to read. */
export function rounded(value: number): string {
  const size = Math.abs(value);
  return value === 0 ? "0" : size >= 0.01 && size < 999 ? value.toPrecision(3) : value.toExponential(2);
}

/** A longer table keeps its other rows out of the layout, until a sort brings them up. */
const MOST_ROWS = 200;

type Writer = (value: number) => string;

/** One notation for a column: the decimals that give nine in ten of its numbers three digits, or else exponents. */
function writerFor(values: readonly number[]): Writer {
  const sizes = sortedFinite(values.filter(Boolean).map(Math.abs));
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(sizes[Math.floor(sizes.length / 10)] ?? 1)));
  return decimals > 5 || (sizes.at(-1) ?? 0) >= 1e6
    ? (value) => value.toExponential(2)
    : (value) => value.toFixed(decimals);
}

interface Format {
  /** From atomic units. */
  readonly scale?: number;
  /** By default one that suits the column. */
  readonly write?: Writer;
}

const FORMATS = {
  count: { write: String },
  rounded: {},
  tenths: { write: (value) => value.toFixed(1) },
  energy: { write: (value) => value.toFixed(8) },
  share: { write: (value) => `${(100 * value).toFixed(1)}%` },
  /** In mHa. It is shown with its sign, and sorted by its size. */
  error: { scale: MILLIHARTREE },
  force: { scale: MEV_PER_ANGSTROM },
} satisfies Record<string, Format>;

/** The key of the rows, its heading, and for numbers their format and unit. Heading and unit are HTML. */
export type Column = readonly [key: string, heading: string, format?: keyof typeof FORMATS, unit?: string];

function formatter(values: readonly number[], format: keyof typeof FORMATS): Writer {
  const { scale = 1, write = writerFor(values.map((value) => value * scale)) }: Format = FORMATS[format];
  return (value) => (Number.isFinite(value) ? write(value * scale).replace(/^-/, "−") : "–");
}

export const formatted = (value: number, format: keyof typeof FORMATS): string => formatter([value], format)(value);

function cells(rows: readonly TableRow[], [key, , format]: Column): string[] {
  const values = rows.map((row) => row[key]);
  if (!format) {
    return values.map((value) => {
      if (typeof value === "boolean") return value ? "<td>yes</td>" : '<td class="bad">no</td>';
      return `<td>${escaped(String(value ?? ""))}</td>`;
    });
  }
  const numbers = values.map((value) => (typeof value === "number" ? value : Number.NaN));
  const write = formatter(numbers, format);
  return numbers.map((number) => {
    const order = Number.isNaN(number) ? Number.POSITIVE_INFINITY : format === "error" ? Math.abs(number) : number;
    return `<td class="number" data-value="${order}">${write(number)}</td>`;
  });
}

/** A table that a click on a heading sorts. Columns that no row has are left out. */
export function tableElement(rows: readonly TableRow[], wanted: readonly Column[]): string {
  if (rows.length === 0) return "";
  const columns = wanted.filter(([key]) => rows.some((row) => row[key] !== undefined));
  const headings = columns.map(([, heading, format, unit]) => {
    const label = `<span>${heading}</span>${unit ? `<small>${unit}</small>` : ""}`;
    return `<th${format ? ' class="number"' : ""}><button type="button">${label}</button></th>`;
  });
  const byColumn = columns.map((column) => cells(rows, column));
  const body = rows.map((_, k) => `<tr>${byColumn.map((column) => column[k]).join("")}</tr>`);
  const table = `<table><thead><tr>${headings.join("")}</tr></thead><tbody>\n${body.slice(0, MOST_ROWS).join("\n")}</tbody></table>`;
  const note = `<p class="note">The first ${MOST_ROWS} of ${rows.length} rows. A click on a heading sorts them all, and --csv writes them all.</p>`;
  return `<div class="table">${table}<template>${body.slice(MOST_ROWS).join("")}</template></div>${rows.length > MOST_ROWS ? note : ""}`;
}
