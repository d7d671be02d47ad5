// Predict's views open below the answer, which on a laptop is out of sight.
const PATIENCE = 5000; // milliseconds

function revealOpenedView(event) {
  if (!event.target.closest?.('.st-key-outlook [aria-checked="false"]')) return;
  const until = performance.now() + PATIENCE;
  const look = () => {
    if (document.querySelector(".st-key-outlook_view")?.offsetHeight) {
      document.querySelector(".st-key-pair_more")?.scrollIntoView({ block: "start" });
    } else if (performance.now() < until) requestAnimationFrame(look);
  };
  look();
}

if (!window.smpRevealsViews) {
  window.smpRevealsViews = true;
  document.addEventListener("pointerup", revealOpenedView, true);
}
