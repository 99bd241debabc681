// Uses a page as a reader would, and prints what is wrong with it as the only console message.
addEventListener("load", () => {
  const problems = [];
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const drawAll = () => dispatchEvent(new Event("beforeprint"));
  drawAll();
  for (const tab of all(".choices button")) {
    tab.click();
    drawAll();
  }
  all("details").forEach((details) => (details.open = true));

  for (const playback of all(".playback")) {
    const [canvas, slider, play, view] = ["canvas", "input", ".play", "[aria-label=View]"].map((each) => playback.querySelector(each));
    const changes = (what, act) => {
      const before = canvas.toDataURL();
      act();
      if (canvas.toDataURL() === before) problems.push(`${what} changes nothing`);
    };
    changes("scrubbing", () => Object.assign(slider, { value: slider.max / 3 }).dispatchEvent(new Event("input")));
    changes("the view", () => Object.assign(view, { value: "Above" }).dispatchEvent(new Event("change")));
    play.click();
    if (play.textContent !== "Pause") problems.push("it does not play");
    play.click();
  }

  setTimeout(() => {
    for (const chart of all(".chart")) {
      const title = chart.parentElement.querySelector("h3").textContent;
      const [x, y] = [".xtitle", ".ytitle"].map((each) => chart.querySelector(each)?.textContent);
      const { xLabel, yLabel } = dataIn(chart.parentElement);
      if (!x || !y || x !== xLabel || y !== yLabel) problems.push(`${title}: axes are ${x} and ${y}`);
      if (!all(".js-line, .point, .hm image", chart).length) problems.push(`${title}: is empty`);
    }
    const { scrollWidth, clientWidth } = document.documentElement;
    if (scrollWidth > clientWidth) problems.push(`it is ${scrollWidth} pixels wide`);
    console.log(JSON.stringify({ charts: all(".chart").length, problems }));
  }, 1000);
});
