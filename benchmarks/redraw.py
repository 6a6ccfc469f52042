"""Time the built site's explorers while their sliders move. Run `make book` first."""

from pathlib import Path
from statistics import median

from ecochapters._book.browser import launch

SITE = Path(__file__).resolve().parent.parent / "_build/html/book"

# To the end of the frame that shows a move: from that frame's start, and from the move.
SWEEP = """async () => {
  const frame = () =>
    new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const times = [];
  for (const input of document.querySelectorAll("input[type=range]")) {
    for (let k = 0; k <= 20; k++) {
      await frame();
      const moved = performance.now();
      let began;
      requestAnimationFrame(() => (began = performance.now()));
      input.value = Number(input.min) + ((input.max - input.min) * k) / 20;
      input.dispatchEvent(new Event("input"));
      await frame();
      times.push([performance.now() - began, performance.now() - moved]);
    }
    change({ ...model.values }, true);
  }
  return times;
}"""

if __name__ == "__main__":
    print("| Explorer | Median, ms | Slowest | Slowest with the wait for a frame |")
    print("|---|---|---|---|")
    with launch() as browser:
        for path in sorted(SITE.glob("*.html")):
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            page.goto(path.as_uri())
            for frame in page.frames[1:]:
                frame.frame_element().scroll_into_view_if_needed()
                page.wait_for_timeout(2500)
                redraws, delays = zip(*frame.evaluate(SWEEP), strict=True)
                cells = [
                    f"{t:.0f}" for t in (median(redraws), max(redraws), max(delays))
                ]
                print(f"| {frame.title()} | {' | '.join(cells)} |")
            page.close()
