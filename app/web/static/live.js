// Replaces each part that is not ready yet with its newer self, until that names no `data-source`.
// Every page also works without this.

const PAUSE_MS = 700;
const PASSING = [429, 502, 503, 504];

async function follow(part) {
  while (part.dataset.source) {
    const response = await fetch(part.dataset.source).catch(() => null);
    if (response?.redirected) return location.reload(); // Signed out.
    if (response && !PASSING.includes(response.status)) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const fresh = page.querySelector(".live");
      if (!fresh) return location.assign(part.dataset.source); // To show its error page.
      if (!fresh.isEqualNode(part)) {
        part.replaceWith(fresh);
        part = fresh;
      }
    }
    if (part.dataset.source) await new Promise((resume) => setTimeout(resume, PAUSE_MS));
  }
}

(async () => {
  for (const part of document.querySelectorAll(".live[data-source]")) await follow(part);
})();

// A new portfolio is most likely in the browser's own time zone.
for (const zones of document.querySelectorAll("select[data-local]")) {
  const local = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if ([...zones.options].some((zone) => zone.value === local)) zones.value = local;
}

// In a long form, the first mistake may be out of sight.
document.querySelector("form:not([action$='#answer']) :is(input, select, textarea)[aria-invalid]")?.focus();
