// samlify as a contender: `node peer.cjs FOLDER`. bench/driver/contender.py describes its input and output.
// CommonJS, so that NODE_PATH finds samlify in .tools/.
const { randomUUID } = require("node:crypto");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { createInterface } = require("node:readline");
const samlify = require("samlify");

const read = (name) => readFileSync(join(process.argv[2], name), "utf8");
const job = JSON.parse(read("job.json"));

// samlify insists on a schema validator. No other contender runs one, and it would take most of samlify's time.
samlify.setSchemaValidator({ validate: async () => "skipped" });

const format = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri";
const attributes = Object.keys(job.attributes).map((name, index) => ({
  name,
  valueTag: `value${index}`,
  nameFormat: format,
  valueXsiType: "xs:string",
}));
const values = Object.fromEntries(Object.values(job.attributes).map((value, index) => [`attrValue${index}`, value]));
const sp = samlify.ServiceProvider({ metadata: read("sp.xml") });
const idp = samlify.IdentityProvider({
  metadata: read("idp.xml"),
  privateKey: read("idp-key.pem"),
  loginResponseTemplate: { context: samlify.SamlLib.defaultLoginResponseTemplate.context, attributes },
});

function fill(template, requestId) {
  const id = `_${randomUUID()}`;
  const now = new Date().toISOString();
  const end = new Date(Date.now() + 300_000).toISOString();
  const context = samlify.SamlLib.replaceTagsByValue(template, {
    ID: id,
    AssertionID: `_${randomUUID()}`,
    Destination: job.acs,
    Audience: job.sp,
    SubjectRecipient: job.acs,
    Issuer: job.idp,
    IssueInstant: now,
    StatusCode: "urn:oasis:names:tc:SAML:2.0:status:Success",
    ConditionsNotBefore: now,
    ConditionsNotOnOrAfter: end,
    SubjectConfirmationDataNotOnOrAfter: end,
    NameIDFormat: "urn:oasis:names:tc:SAML:2.0:nameid-format:transient",
    NameID: job.user,
    InResponseTo: requestId,
    AuthnStatement: "",
    ...values,
  });
  return { id, context };
}

async function signIn(text) {
  const query = Object.fromEntries(new URLSearchParams(text));
  const octetString = text.slice(0, text.lastIndexOf("&Signature="));
  const request = await idp.parseLoginRequest(sp, "redirect", { query, octetString });
  const filler = (template) => fill(template, request.extract.request.id);
  return (await idp.createLoginResponse(sp, request, "post", {}, filler)).context;
}

async function batch(queries) {
  const micros = [];
  let response;
  for (const query of queries) {
    const before = process.cpuUsage();
    const started = performance.now();
    response = await signIn(query);
    const elapsed = (performance.now() - started) * 1000;
    const used = process.cpuUsage(before);
    micros.push(Math.min(elapsed, used.user + used.system));
  }
  return { micros, response };
}

async function main() {
  for await (const line of createInterface({ input: process.stdin })) {
    console.log(JSON.stringify(await batch(JSON.parse(line)).catch((error) => ({ refused: String(error) }))));
  }
}

main();
