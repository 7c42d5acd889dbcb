// The questions that a cell's data sheet answers.
import { el, field, setText } from "./dom.js";
import { sentence } from "./format.js";

/** @param {Question} question */
function controlFor({ key, example, required, choices }) {
  if (!choices) {
    return el("input", { type: "text", name: key, autocomplete: "off",
      placeholder: `such as ${example}` });
  }
  return el("select", { name: key }, required && el("option", { value: "" }, "Choose…"),
    ...choices.map(choice => el("option", {}, choice)));
}

/** @param {Question[]} questions */
export function makeProfileForm(questions) {
  const entries = questions.map(question => {
    const control = controlFor(question);
    const error = el("small", { class: "error" });
    const element = field(question.label + (question.required ? " (needed)" : ""), control);
    element.append(error);
    return { question, control, error, element };
  });

  /** Hides the questions that the chosen kind does not use. */
  function answers() {
    const kind = entries.find(({ question }) => question.key === "kind");
    for (const { question, element } of entries) {
      element.hidden = Boolean(kind && !question.kinds.includes(kind.control.value));
    }
    return Object.fromEntries(entries.filter(({ element }) => !element.hidden)
      .map(({ question, control }) => [question.key, control.value.trim()]));
  }

  /** @param {ProfileError[]} errors */
  function mark(errors) {
    for (const { question, control, error } of entries) {
      const found = control.value && errors.find(({ key }) => key === question.key);
      control.setAttribute("aria-invalid", String(Boolean(found)));
      setText(error, found ? `${sentence(found.cause)} ${found.remedy}` : "");
    }
  }

  answers();
  return {
    element: el("fieldset", { class: "pair" }, ...entries.map(({ element }) => element)),
    answers,
    mark,
    isComplete: () => entries.every(({ question, control }) => !question.required || control.value),
  };
}
