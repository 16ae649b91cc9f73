// Sorting, filtering and charts. Text from users' code only ever goes into `textContent`.
(() => {
  const BARS = 7;
  const byId = (id) => document.getElementById(id);
  const list = byId("findings");
  const whole = new Intl.NumberFormat("en");
  const compact = new Intl.NumberFormat("en", { notation: "compact" });

  const findings = [...list.children].map((element) => {
    const { operation } = element.dataset;
    const formula = element.querySelector(".formula").textContent;
    const sites = JSON.parse(element.dataset.sites).map(([name, file, count, runs, benefit]) => {
      const text = `${name}\n${file}`.toLowerCase();
      return { function: name, file, operation, count, runs, benefit, text };
    });
    return { element, sites, text: `${operation}\n${formula}`.toLowerCase() };
  });

  // The bar that was clicked last, as the property of a site and its value.
  let facet = null;

  function sortBy(button, order) {
    const sign = order === "down" ? -1 : 1;
    const value = (finding) => Number(finding.element.dataset[button.dataset.sort]);
    const sorted = [...findings].sort((a, b) => sign * (value(a) - value(b)));
    list.append(...sorted.map((finding) => finding.element));
    document.querySelector("[data-order]")?.removeAttribute("data-order");
    button.dataset.order = order;
  }

  // Hides the findings that the filters exclude, and gives the sites that they let through.
  function applyFilters() {
    const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    return findings.flatMap(({ element, sites, text }) => {
      const rest = words.filter((word) => !text.includes(word));
      const hasFacet = (site) => !facet || site[facet.by] === facet.name;
      const kept = sites.filter((site) => hasFacet(site) && rest.every((w) => site.text.includes(w)));
      element.hidden = kept.length === 0 && (rest.length > 0 || facet !== null);
      return kept;
    });
  }

  function bar(by, name, gain, greatest) {
    const button = document.createElement("button");
    const label = by === "file" ? name.split("/").slice(-2).join("/") : name;
    for (const text of [label || "(unknown)", compact.format(gain)]) {
      button.appendChild(document.createElement("span")).textContent = text;
    }
    button.title = `${name}: ${whole.format(gain)}`;
    button.style.setProperty("--share", `${(100 * gain) / greatest}%`);
    button.addEventListener("click", () => setFacet({ by, name }));
    return button;
  }

  function drawChart(chart, sites) {
    const [by, weight] = [chart.dataset.by, byId("weight").value];
    const gains = new Map();
    for (const site of sites) {
      gains.set(site[by], (gains.get(site[by]) ?? 0) + site.benefit * site[weight]);
    }
    const best = [...gains].filter(([, gain]) => gain > 0).sort((a, b) => b[1] - a[1]);
    const bars = best.slice(0, BARS).map(([name, gain]) => bar(by, name, gain, best[0][1]));
    chart.replaceChildren(...bars);
  }

  function update() {
    const sites = applyFilters();
    const shown = findings.filter((finding) => !finding.element.hidden).length;
    const total = (weight) => sites.reduce((sum, site) => sum + site[weight], 0);
    byId("empty").hidden = shown > 0;
    byId("total-groups").textContent = whole.format(shown);
    byId("total-static").textContent = whole.format(total("count"));
    byId("total-dynamic").textContent = compact.format(total("runs"));
    for (const chart of document.querySelectorAll(".bars")) drawChart(chart, sites);
  }

  function setFacet(chosen) {
    facet = chosen;
    byId("facet").hidden = !facet;
    byId("facet").textContent = facet ? `× ${facet.by}: ${facet.name}` : "";
    update();
  }

  // Where the browser withholds the clipboard, the text is left selected for the keyboard.
  async function copy(button) {
    const code = button.parentElement.nextElementSibling;
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected";
    }
  }

  for (const button of document.querySelectorAll("[data-sort]")) {
    const [first, second] = button.dataset.sort === "size" ? ["up", "down"] : ["down", "up"];
    if (button.dataset.sort === list.dataset.sorted) button.dataset.order = first;
    button.addEventListener("click", () => {
      sortBy(button, button.dataset.order === first ? second : first);
    });
  }
  for (const cell of list.querySelectorAll(".number")) {
    cell.textContent = whole.format(BigInt(cell.textContent));
  }
  list.addEventListener("click", (event) => {
    if (event.target.matches(".copy")) copy(event.target);
  });
  byId("filter").addEventListener("input", update);
  byId("weight").addEventListener("change", update);
  byId("facet").addEventListener("click", () => setFacet(null));
  update();
  // The charts have just moved everything down.
  const follow = () => {
    const linked = byId(location.hash.slice(1));
    linked?.setAttribute("open", "");
    linked?.scrollIntoView();
  };
  addEventListener("hashchange", follow);
  follow();
})();
