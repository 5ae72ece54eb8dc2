// What is wrong or worth doing: what it wins, what it costs, and the command that does it.

import { commandBox } from "./commands.js";
import { html, svg } from "./dom.js";
import { hostLink, quiet, topologyLink } from "./parts.js";

/** Each has a shape of its own, so that it is not told by colour alone. */
const SEVERITIES = {
  problem: {
    word: "Problem",
    tone: "bad",
    shape: "M5 1h6l4 4v6l-4 4H5l-4-4V5z",
    sign: "M5.7 5.7l4.6 4.6m0-4.6l-4.6 4.6",
  },
  warning: { word: "Warning", tone: "warn", shape: "M8 1l7.5 13.5H.5z", sign: "M8 6v3.5M8 12v.1" },
  gain: {
    word: "Worth doing",
    tone: "good",
    shape: "M8 1a7 7 0 100 14A7 7 0 008 1z",
    sign: "M8 11.5v-7M5 7.5l3-3 3 3",
  },
  note: {
    word: "Note",
    tone: "plain",
    shape: "M3 1.5h10l1.5 1.5v10l-1.5 1.5H3L1.5 13V3z",
    sign: "M8 7.5v4M8 4.7v.1",
  },
};

export function severityIcon(severity) {
  const { word, tone, shape, sign } = SEVERITIES[severity];
  return svg(
    "svg.severity",
    { viewBox: "0 0 16 16", role: "img", "aria-label": word, "data-tone": tone },
    svg("path", { d: shape }),
    svg("path.sign", { d: sign }),
  );
}

function phraseList(kind, title, phrases) {
  const items = phrases.map((phrase) => html("li", phrase.replace(" → ", "\u00a0→\u00a0")));
  return phrases.length > 0 && html(`div.${kind}`, html("h4", title), html("ul", items));
}

function findingItem({ severity, title, detail, wins, costs, remedy, commands, topology, host }) {
  const subject = topology != null ? topologyLink(topology) : host != null && hostLink(host);
  return html(
    "li.finding",
    { "data-severity": severity },
    severityIcon(severity),
    html(
      "div.what",
      subject && html("p.subject", host != null && quiet("Host "), subject),
      html("h3", title),
      detail && html("p.quiet", detail),
    ),
    phraseList("wins", "Wins", wins),
    phraseList("costs", "Costs", costs),
    remedy && html("div.remedy", html("p", remedy), commands.length > 0 && commandBox(commands)),
  );
}

export const findingList = (findings) => html("ol.findings", findings.map(findingItem));

export function findingsCard(findings) {
  return html(
    "section.card.lead",
    { id: "findings", "aria-label": "Findings" },
    findingList(findings),
  );
}
