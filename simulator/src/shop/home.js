for (const button of document.querySelectorAll("button")) {
  const { scope, url, body } = button.dataset;
  const output = button.parentElement?.querySelector("pre");
  if (!url || !output) continue;
  button.addEventListener("click", async () => {
    output.textContent = "…";
    try {
      const { token, error } = await (await fetch(`/token?scope=${scope}`)).json();
      if (error) throw new Error(error);
      const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
      const response = await fetch(url, { method: "POST", headers, body: body ?? "{}" });
      output.textContent = JSON.stringify(await response.json(), null, 2);
    } catch (error) {
      output.textContent = error instanceof Error ? error.message : String(error);
    }
  });
}
