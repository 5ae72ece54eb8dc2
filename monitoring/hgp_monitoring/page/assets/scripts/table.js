// A table that can be sorted and unfolded. On a phone, each row becomes a block.

import { choice, choose } from "./choices.js";
import { html } from "./dom.js";
import { folded } from "./parts.js";

const collator = new Intl.Collator("en", { numeric: true });

/** What is unknown comes last, whichever way the column is sorted. */
function sorted(rows, valueOf, descending) {
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  const known = rows.filter((row) => valueOf(row) != null);
  known.sort((a, b) => compare(valueOf(a), valueOf(b)) * (descending ? -1 : 1));
  return [...known, ...rows.filter((row) => valueOf(row) == null)];
}

function headCell(id, column, order) {
  const isSorted = order.by === column.title;
  const descending = isSorted ? !order.descending : !column.ascending;
  const onclick = () => choose(`${id} order`, { by: column.title, descending });
  return html(
    column.numeric ? "th.number" : "th",
    { scope: "col", "aria-sort": isSorted && (order.descending ? "descending" : "ascending") },
    column.value ? html("button", { type: "button", onclick }, column.title) : column.title,
  );
}

/**
 * A column has a `title` and a `cell` for a row, and a `value` if it can be sorted, the largest
 * first unless it is `ascending`. The rows come sorted `by` a column, and `last` ones stay last.
 */
export function table(id, columns, rows, { by, most, last = [] }) {
  const present = columns.filter(Boolean);
  const columnOf = (title) => present.find((column) => column.title === title);
  const usual = { by, descending: !columnOf(by).ascending };
  const order = columnOf(choice(`${id} order`)?.by) ? choice(`${id} order`) : usual;
  const inOrder = (list) => sorted(list, columnOf(order.by).value, order.descending);
  const [shown, more] = folded(id, inOrder(rows), most);
  const cell = (row, column) =>
    html(column.numeric ? "td.number" : "td", { "data-label": column.title }, column.cell(row));
  const line = (row) =>
    html(
      "tr",
      present.map((column) => cell(row, column)),
    );
  return [
    html(
      "table",
      html(
        "thead",
        html(
          "tr",
          present.map((column) => headCell(id, column, order)),
        ),
      ),
      html("tbody", shown.map(line)),
      last.length > 0 && html("tfoot", inOrder(last).map(line)),
    ),
    more,
  ];
}
