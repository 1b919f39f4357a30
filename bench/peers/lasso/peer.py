"""Lasso as a contender: `peer.py FOLDER`. bench/driver/contender.py describes its input and output."""

import json
import sys
import time

import lasso  # type: ignore[import-not-found]

folder = sys.argv[1]
with open(f"{folder}/job.json") as file:
    job = json.load(file)
server = lasso.Server(f"{folder}/idp.xml", f"{folder}/idp-key.pem", None, f"{folder}/idp-cert.pem")
server.signatureMethod = lasso.SIGNATURE_METHOD_RSA_SHA256
server.addProvider(lasso.PROVIDER_ROLE_SP, f"{folder}/sp.xml")


def attribute(name: str, text: str) -> object:
    node, value, result = lasso.MiscTextNode(), lasso.Saml2AttributeValue(), lasso.Saml2Attribute()
    node.content, node.textChild = text, True
    value.any = [node]
    result.name, result.nameFormat, result.attributeValue = name, lasso.SAML2_ATTRIBUTE_NAME_FORMAT_URI, [value]
    return result


def sign_in(query: str) -> str:
    login = lasso.Login(server)
    login.setSignatureVerifyHint(lasso.PROFILE_SIGNATURE_VERIFY_HINT_FORCE)
    login.processAuthnRequestMsg(query)
    login.validateRequestMsg(True, True)
    now, end = (time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + later)) for later in (0, 300))
    login.buildAssertion(lasso.SAML2_AUTHN_CONTEXT_PASSWORD, now, None, now, end)
    statement = lasso.Saml2AttributeStatement()
    statement.attribute = [attribute(name, text) for name, text in job["attributes"].items()]
    login.assertion.attributeStatement = [statement]
    # The assertion is signed. Signing the Response too would be an RSA operation more than the others do.
    login.setSignatureHint(lasso.PROFILE_SIGNATURE_HINT_FORBID)
    login.buildAuthnResponseMsg()
    return str(login.msgBody)


def batch(queries: list[str]) -> dict[str, object]:
    micros, response = [], ""
    for query in queries:
        used, started = time.process_time(), time.perf_counter()
        try:
            response = sign_in(query)
        except lasso.Error as error:
            return {"refused": str(error)}
        micros.append(min(time.perf_counter() - started, time.process_time() - used) * 1e6)
    return {"micros": micros, "response": response}


for line in sys.stdin:
    print(json.dumps(batch(json.loads(line))), flush=True)
