// The streams that cost the most.

const MOST_STREAMS = 8;

function streamsCard({ streams, planned }, colours) {
  const title = "Costliest streams";
  if (!streams.length)
    return card("streams", title, null, empty("The running layout has none to rank."));
  const end = (name) =>
    html(
      "span.end",
      { "--colour": colours.get(name), title: name },
      html("i.swatch"),
      html("span.name", name),
    );
  const row = (stream) => {
    const kind = [stream.grouping.replaceAll("_", " "), stream.name !== "default" && stream.name];
    return html(
      "tr",
      html(
        "td.stream",
        html("div", end(stream.source), html("span.arrow", "→"), end(stream.target)),
        html("div.quiet.name", kind.filter(Boolean).join(" · ")),
      ),
      html("td.number", amount(stream.rate)),
      html("td", crossingBar(stream.tuples)),
      html("td.number", amount(stream.cost)),
      planned &&
        html(
          "td.number",
          { "data-tone": stream.planned_cost < stream.cost && "good" },
          amount(stream.planned_cost),
        ),
    );
  };
  const head = html(
    "tr",
    html("th.stream", "Stream"),
    html("th.number", "Tuples/s"),
    html("th", "Crossing"),
    html("th.number", "Cost"),
    planned && html("th.number", "Proposed"),
  );
  const shown = streams.slice(0, MOST_STREAMS);
  const aside =
    shown.length < streams.length && html("span.quiet", `${shown.length} of ${streams.length}`);
  return card(
    "streams",
    title,
    aside,
    html("table", html("thead", head), html("tbody", shown.map(row))),
  );
}
