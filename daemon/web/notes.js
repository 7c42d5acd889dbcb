// A run's notes, and corrections of its cell's ID and its operator.
import { post } from "./api.js";
import { openDialog, unlock } from "./dialog.js";
import { button, el, field, operatorInput } from "./dom.js";
import { date } from "./format.js";

/** @param {HistoryEntry} entry */
function wordsOf({ kind, text, previous }) {
  const what = kind === "cell" ? "Cell ID" : "Operator";
  if (kind === "note") return text;
  return previous ? `${what} corrected from “${previous}” to “${text}”.`
    : `${what} set to “${text}”.`;
}

/** @param {Result} result @param {() => unknown} changed */
async function askForNote({ run }, changed) {
  if (!await unlock()) return;
  const note = el("textarea", { rows: "4", required: "" });
  const by = operatorInput();
  openDialog(`Add a note to run ${run}`, [field("Note", note), field("Your name", by)], {
    label: "Add the note",
    act: () => post("note", { run, note: note.value.trim(), by: by.value.trim() }).then(changed),
  });
}

/** @param {Result} result @param {() => unknown} changed */
async function askForCorrection(result, changed) {
  if (!await unlock()) return;
  const cell = el("input", { type: "text", maxlength: "100", value: result.cell });
  const operator = el("input", { type: "text", maxlength: "100", value: result.operator });
  const by = operatorInput();
  openDialog(`Correct run ${result.run}`, [
    el("div", { class: "pair" }, field("Cell ID", cell), field("Operator", operator)),
    field("Your name", by), el("p", { class: "faint" }, "The old values stay in the run's notes."),
  ], {
    label: "Correct it",
    act: () => post("correct", { run: result.run, cell: cell.value.trim(),
      operator: operator.value.trim(), by: by.value.trim() }).then(changed),
  });
  cell.select();
}

/** @param {Result} result @param {() => unknown} changed */
export function describeNotes(result, changed) {
  return [
    el("div", { class: "heading" }, el("h2", {}, "Notes"), el("div", { class: "buttons" },
      button("Add a note…", () => askForNote(result, changed)),
      button("Correct…", () => askForCorrection(result, changed),
        { "aria-label": "Correct the cell ID or the operator" }))),
    result.history.length > 0 && el("ol", { class: "notes" }, ...result.history.map(entry =>
      el("li", {},
        el("p", { class: "faint" },
          [date(entry.unix_time_s), entry.by].filter(Boolean).join(" · ")),
        el("p", {}, wordsOf(entry))))),
  ];
}
