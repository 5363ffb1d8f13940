// Offers endings for the word being typed, from an SRU scan. The page works without this.
const box = document.querySelector("[role=search] input[name=q]");
let timer;

async function suggest() {
  const typed = box.value;
  const [, before, word] = typed.match(/^(.*?)([\p{L}\p{N}]{2,})$/u) ?? [];
  if (!word) return box.list.replaceChildren();
  const index = before.match(/([\p{L}\p{N}.]+)(?:\s*=\s*|\s+(?:all|any|adj)\s+)(?:"[^"]*)?$/u)?.[1];
  const request = new URL(location.pathname, location.origin);
  request.search = new URLSearchParams({
    scanClause: `${index ?? "cql.serverChoice"} = "${word}"`,
    maximumTerms: 60,
    httpAccept: "application/json",
  });
  const { terms = [] } = await (await fetch(request)).json();
  if (box.value !== typed) return;
  const start = word.toLowerCase().replaceAll("aa", "å");
  const quote = before.split('"').length % 2 ? "" : '"';
  const options = terms
    .filter((term) => term.value.startsWith(start) || term.displayTerm.toLowerCase().startsWith(word.toLowerCase()))
    .sort((a, b) => b.numberOfRecords - a.numberOfRecords)
    .slice(0, 8)
    .map((term) => new Option("", before + term.displayTerm.toLowerCase() + quote));
  box.list.replaceChildren(...options);
}

box.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(() => suggest().catch(() => box.list.replaceChildren()), 120);
});
