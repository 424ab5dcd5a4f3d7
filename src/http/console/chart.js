// Decisions by the hour, as stacked bars.

import { badge, el } from "./dom.js";
import { figure } from "./format.js";

/** @type {Decision[]} */
const DECISIONS = ["forward", "annotate", "reject"];

/** @param {Hour[]} hours */
export function chart(hours) {
  const peak = Math.max(...hours.map((hour) => hour.forward + hour.annotate + hour.reject));
  const totals = DECISIONS.map((decision) => {
    const total = figure(hours.reduce((sum, hour) => sum + hour[decision], 0));
    return el(
      "a",
      { href: `#/decisions?decision=${decision}` },
      badge(decision, `${total} ${decision}`),
    );
  });
  const scale = el(
    "span",
    { class: "quiet" },
    `The busiest hour had ${figure(peak)}. Held payments count as reject. Times are in UTC.`,
  );
  const columns = hours.map((hour, index) => column(hour, peak, index % 3 === 0));
  return el(
    "div",
    {},
    el("div", { class: "actions" }, ...totals, scale),
    el("div", { class: "chart" }, ...columns),
  );
}

/** @param {Hour} hour @param {number} peak @param {boolean} isLabelled */
function column(hour, peak, isLabelled) {
  const parts = DECISIONS.filter((decision) => hour[decision] > 0).map((decision) => {
    const part = el("div", { class: decision });
    part.style.height = `${(100 * hour[decision]) / peak}%`;
    return part;
  });
  const clock = hour.time.slice(11, 16);
  const label = `${clock}: ${DECISIONS.map((decision) => `${hour[decision]} ${decision}`).join(", ")}`;
  const bar = el("div", { class: "bar", role: "img", "aria-label": label, title: label }, ...parts);
  return el("div", { class: "hour" }, bar, isLabelled && clock);
}
