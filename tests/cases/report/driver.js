// Uses the report's page as a reader would, and writes down what it shows.
(() => {
  const one = (selector) => document.querySelector(selector);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const shown = () =>
    all("#findings > details")
      .filter((finding) => finding.checkVisibility())
      .map((finding) => Number(finding.querySelector(".rank").textContent));
  const bars = () => all('[data-by="function"] button').map((bar) => bar.firstChild.textContent);
  const click = (selector) => {
    one(selector).click();
    return shown();
  };
  const enter = (selector, value, event) => {
    one(selector).value = value;
    one(selector).dispatchEvent(new Event(event));
    return shown();
  };
  const search = (text) => enter("#filter", text, "input");

  const seen = { start: shown(), bars: bars(), instructions: one("#total-static").textContent };
  for (const column of ["dynamic", "gain", "benefit", "size", "static"]) {
    seen[column] = click(`[data-sort="${column}"]`);
  }
  seen.reversed = click('[data-sort="static"]');
  seen.searches = ["</script><b>", "HOT(int", "/u divide", "absent"].map(search);
  seen.saysEmpty = one("#empty").checkVisibility();
  search("");
  enter("#weight", "runs", "change");
  seen.dynamicBars = bars();
  seen.clickedBar = click('[data-by="function"] button');
  seen.unclicked = click("#facet");
  click("#finding-1 summary");
  seen.name = one("#finding-1 .function").textContent;
  seen.isDrawn = one("#finding-1 svg rect").getBoundingClientRect().width > 0;
  seen.injected = all("i, b:not(.function), img").length;
  document.body.style.paddingBottom = "200vh";
  one("#finding-2").scrollIntoView();
  const edge = (selector, side) => one(selector).getBoundingClientRect()[side];
  seen.linkedIsInView = edge("#finding-2", "top") >= edge(".columns", "bottom");
  document.title = JSON.stringify(seen);
})();
