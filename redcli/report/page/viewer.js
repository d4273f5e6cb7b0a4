"use strict";

const TALLEST = 0.75; // Of the browser's window.
const MOST_FIT_ZOOM = 4;

function setUp(viewer) {
  const find = (selector) => viewer.querySelector(selector);
  const stage = find(".stage");
  const frame = find(".window");
  const divider = find(".divider");
  const slider = find("input");
  const pairs = [...viewer.querySelectorAll(".pair")];
  const hasRealPixels = (pair) => pair.dataset.shrink === "1";
  let pair = pairs[0];
  let zoom = 0; // Screen pixels for each of the picture's; 0 fits the window.

  function divide() {
    const position = (slider.value / 100) * frame.clientWidth;
    divider.style.left = `${position}px`;
    pair.style.setProperty("--split", `${position + frame.scrollLeft}px`);
  }

  function layOut() {
    const { cols, rows, caption } = pair.dataset;
    const fit = Math.min(viewer.clientWidth / cols, (TALLEST * innerHeight) / rows, MOST_FIT_ZOOM);
    const scale = zoom ? zoom / devicePixelRatio : fit;
    pairs.forEach((each) => (each.hidden = each !== pair));
    pair.style.width = `${cols * scale}px`;
    pair.classList.toggle("blocky", zoom > 0 || (hasRealPixels(pair) && scale >= 2));
    frame.style.overflow = zoom ? "auto" : "hidden";
    stage.style.width = slider.style.width = `${cols * scale}px`;
    find(".caption").textContent = caption;
    for (const button of viewer.querySelectorAll("button")) {
      const chosen = pairs[button.dataset.view] === pair || Number(button.dataset.zoom) === zoom;
      button.setAttribute("aria-pressed", chosen);
    }
    divide();
  }

  function choose({ view, zoom: wanted }) {
    const across = (frame.scrollLeft + frame.clientWidth / 2) / frame.scrollWidth;
    const down = (frame.scrollTop + frame.clientHeight / 2) / frame.scrollHeight;
    if (view) {
      pair = pairs[view];
      if (!hasRealPixels(pair)) zoom = 0;
    } else {
      zoom = Number(wanted);
      if (zoom && !hasRealPixels(pair)) pair = pairs.find(hasRealPixels);
    }
    layOut();
    frame.scrollLeft = across * frame.scrollWidth - frame.clientWidth / 2;
    frame.scrollTop = down * frame.scrollHeight - frame.clientHeight / 2;
    divide();
  }

  function slideTo(event) {
    slider.value = (100 * (event.clientX - frame.getBoundingClientRect().left)) / frame.clientWidth;
    divide();
  }

  function drag(event, move) {
    event.target.setPointerCapture(event.pointerId);
    event.target.onpointermove = move;
    event.target.onlostpointercapture = () => (event.target.onpointermove = null);
    move(event);
  }

  function panOrSlide(start) {
    if (start.button || start.pointerType === "touch") return; // A finger scrolls by itself.
    const { scrollLeft, scrollTop, scrollWidth, scrollHeight, clientWidth, clientHeight } = frame;
    const overflows = zoom && (scrollWidth > clientWidth + 1 || scrollHeight > clientHeight + 1);
    const pan = ({ clientX, clientY }) =>
      frame.scrollTo(scrollLeft + start.clientX - clientX, scrollTop + start.clientY - clientY);
    drag(start, overflows ? pan : slideTo);
  }

  for (const button of viewer.querySelectorAll("button")) {
    button.addEventListener("click", () => choose(button.dataset));
  }
  pairs.forEach((each) => each.addEventListener("pointerdown", panOrSlide));
  divider.addEventListener("pointerdown", (event) => drag(event, slideTo));
  slider.addEventListener("input", divide);
  frame.addEventListener("scroll", divide);
  addEventListener("resize", layOut);
  layOut();
}

// A viewer is laid out when it comes near the screen, so that a long page opens at once.
const nearing = new IntersectionObserver(
  (sightings) => {
    for (const { target } of sightings.filter((sighting) => sighting.isIntersecting)) {
      nearing.unobserve(target);
      setUp(target);
    }
  },
  { rootMargin: "200%" },
);
document.querySelectorAll(".viewer").forEach((viewer) => nearing.observe(viewer));
