// What every page needs: colours, embedded data, tabs and tables.
"use strict";

const PALETTE = ["#1f6fc5", "#e0700f", "#15946b", "#b8479b", "#7a5bd0", "#b39500", "#12a3bd", "#8c5a3c"];

function colourOf(number) {
  return PALETTE[number] ?? `hsl(${Math.round(number * 137.5) % 360}, 55%, 45%)`;
}

// The JSON that Python left in an element, with its packed numbers as typed arrays.
function dataIn(holder) {
  return JSON.parse(holder.querySelector("script").textContent, (_, value) => {
    if (!value?.packed) return value;
    const { buffer } = Uint8Array.from(atob(value.bytes), (letter) => letter.charCodeAt(0));
    return value.packed === "f4" ? new Float32Array(buffer) : new Float64Array(buffer);
  });
}

function addElement(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

for (const tabs of document.querySelectorAll(".tabs")) {
  const [choices, ...panels] = tabs.children;
  const buttons = [...choices.children];
  buttons.forEach((button, chosen) => {
    button.onclick = () => {
      buttons.forEach((each, place) => each.setAttribute("aria-pressed", place === chosen));
      panels.forEach((panel, place) => (panel.hidden = place !== chosen));
    };
  });
}

// On a phone, a table that is too wide becomes a list, with its headings beside each value.
for (const holder of document.querySelectorAll(".table")) {
  const headings = [...holder.querySelectorAll("th")].map((heading) => heading.textContent);
  for (const cell of holder.querySelectorAll("td")) {
    if (headings[cell.cellIndex]) cell.dataset.label = headings[cell.cellIndex];
  }
  let width;
  new ResizeObserver(() => {
    if (width === holder.offsetWidth) return;
    width = holder.offsetWidth;
    requestAnimationFrame(() => {
      holder.classList.remove("stacked");
      holder.classList.toggle("stacked", width < 600 && holder.scrollWidth > holder.clientWidth + 1);
    });
  }).observe(holder);
}

// A label that does not fit its bar is left to the key and the tooltip.
for (const timeline of document.querySelectorAll(".timeline")) {
  new ResizeObserver(() => {
    const bars = [...timeline.querySelectorAll("i[title]")];
    const cramped = bars.map((bar) => bar.scrollWidth > bar.clientWidth);
    bars.forEach((bar, place) => (bar.style.color = cramped[place] ? "transparent" : ""));
  }).observe(timeline);
}
