// npm's oidc-provider as a source of users. Its own development pages load a web font, so these are ours.

import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";

const { default: Provider } = await import(pathToFileURL(process.env.OIDC_PROVIDER).href);
const { port, clients, users, keys } = JSON.parse(process.env.OIDC_SETTINGS);

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients,
  jwks: { keys },
  cookies: { keys: ["only for tests"] },
  pkce: { required: () => true },
  claims: { openid: ["sub"], email: ["email", "email_verified"], profile: ["preferred_username", "realm_access"] },
  findAccount: (_, sub) => users[sub] && { accountId: sub, claims: () => ({ sub, ...users[sub] }) },
  renderError(context, error) {
    context.body = error;
  },
  async loadExistingGrant({ oidc }) {
    const grant = new provider.Grant({ clientId: oidc.client.clientId, accountId: oidc.session.accountId });
    grant.addOIDCScope("openid profile email");
    await grant.save();
    return grant;
  },
  features: {
    devInteractions: { enabled: false },
    rpInitiatedLogout: {
      logoutSource(context, form) {
        context.body = `<!doctype html>${form}<button form="op.logoutForm" name="logout" value="yes">Sign out</button>`;
      },
    },
  },
});

async function interact(request, response) {
  if (request.method === "GET") {
    response.setHeader("Content-Type", "text/html");
    response.end('<form method="post"><input name="user"><button>Sign in</button><button name="no">Cancel</button></form>');
    return;
  }
  const form = new URLSearchParams(await text(request));
  const result = form.has("no") ? { error: "access_denied" } : { login: { accountId: form.get("user") } };
  await provider.interactionFinished(request, response, result);
}

const protocol = provider.callback();
createServer((request, response) => {
  console.log(JSON.stringify({ event: request.url.split("?")[0] }));
  return request.url.startsWith("/interaction/") ? interact(request, response) : protocol(request, response);
}).listen(port, "127.0.0.1");
