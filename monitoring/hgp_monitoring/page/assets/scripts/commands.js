// Commands to copy. Each has its own button, since one's output is read before the next is run.

import { html } from "./dom.js";

const COPIED_MS = 1500;

/** Over plain HTTP a browser has no `navigator.clipboard`, and copies only what is selected. */
async function copy(code) {
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    getSelection().selectAllChildren(code);
    document.execCommand("copy");
  }
}

function commandLine(command) {
  // So a line breaks between words, and not at a hyphen inside one.
  const words = command.split(/( )/).map((word) => (word === " " ? word : html("span", word)));
  const code = html("code", words);
  const onclick = async ({ currentTarget: button }) => {
    await copy(code);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), COPIED_MS);
  };
  return html(
    "div",
    code,
    html("button", { type: "button", "data-key": command, onclick }, "Copy"),
  );
}

export const commandBox = (commands) => html("div.command", commands.map(commandLine));
