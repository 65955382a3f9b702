// Keeps watch.html up to date. The server sends the parts whose digests are new, with all names escaped.
const POLL_MILLISECONDS = 1000, PATIENCE_MILLISECONDS = 10000;
const digests = {};

async function changedParts() {
  try {
    const reply = await fetch(`state?${Object.values(digests)}`, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
    return await reply.json();
  } catch {
    return null;
  }
}

async function poll() {
  const parts = await changedParts();
  setTimeout(poll, POLL_MILLISECONDS);
  document.getElementById("gone").hidden = parts !== null;
  for (const [id, { digest, html }] of Object.entries(parts ?? {})) {
    document.getElementById(id).innerHTML = html;
    digests[id] = digest;
  }
  if (parts?.map && find("svg")) animate();
  if (parts?.status) document.title = `${document.querySelector(".answer").textContent} Pipage`;
}

poll();
