// Signs a person in through one of Logto's connectors, and prints whom it found.
// Usage: node sign_in.mjs INSTALLED_FOLDER CONNECTOR SETTINGS_JSON SIMULATOR_PORT USER
import http from "node:http";
import https from "node:https";
import { pathToFileURL } from "node:url";

const [folder, name, settings, port, user] = process.argv.slice(2);
const redirectUri = "https://logto.example/callback";

// The connectors' addresses are fixed, so every call is turned to the simulator.
https.request = (url, { method, headers }, callback) => {
  const { pathname, search } = new URL(url);
  return http.request(`http://127.0.0.1:${port}${pathname}${search}`, { method, headers }, callback);
};

const { default: create } = await import(pathToFileURL(`${folder}/node_modules/@logto/connector-${name}/lib/index.js`));
const connector = await create({ getConfig: async () => JSON.parse(settings) });
const page = new URL(await connector.getAuthorizationUri({ state: "abc123", redirectUri, headers: {} }));
const chosen = await fetch(`http://127.0.0.1:${port}${page.pathname}${page.search}`, {
  method: "POST",
  body: new URLSearchParams({ user }),
  redirect: "manual",
});
const returned = Object.fromEntries(new URL(chosen.headers.get("location")).searchParams);
console.log(JSON.stringify(await connector.getUserInfo({ ...returned, redirectUri })));
