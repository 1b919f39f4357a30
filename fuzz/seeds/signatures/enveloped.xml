<?xml version="1.0"?>
<p:AuthnRequest xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion" xmlns:xsd="http://www.w3.org/2001/XMLSchema" ID="_1" Version="2.0" IssueInstant="2030-01-01T00:00:00Z" Destination="https://sso.example/saml/app/login" AssertionConsumerServiceURL="https://sp.example/acs"><a:Issuer>https://sp.example</a:Issuer><Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo><CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/><SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><Reference URI="#_1"><Transforms><Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/><Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></Transforms><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue>yU2efTDMIuTLa0v35V42bDI9sHn8K/f/TXs2ODUOzWA=</DigestValue></Reference></SignedInfo><SignatureValue>om2grA1/Py/ImrSPSzOYdeuaciW8EPPQozho8Ho4xeZG4M5oqUrUZKUIaDxUL66J
SVJNE8VahKXkAr63CgvNFUloyBwjRZPzaWJcc2/kB73h7kFxEY81t64xQROZC1Mb
vC+nIKHANEUMhl3DNd0qMDV13affS6KvIb3dYdm171L89Xfkq/3Nh7IHShLkD4yk
TwL6NMt7udwTMbxgqiUXFe3IKX4hW7bHvkoCUPBcn0HYjA0+3P3QB9G4xAdy2xM2
OymoFHYx/2Fh7NKAZsaHdztoItU1vPMTSebI5LZZlXvhKjh4UUxr0IuGAnMD7FK/
DC7/5hPQEpSRQGb83dDYFQ==</SignatureValue></Signature><p:NameIDPolicy AllowCreate="true"/></p:AuthnRequest>
