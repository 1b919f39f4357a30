<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" validUntil="2031-01-01T00:00:00+08:00">
<EntitiesDescriptor><EntityDescriptor entityID="a"><SPSSODescriptor><AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="http://a.example/"/><AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="http://127.0.0.1:8080/"/></SPSSODescriptor></EntityDescriptor></EntitiesDescriptor>
<EntityDescriptor entityID="b"><SPSSODescriptor><AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://b.example/"/></SPSSODescriptor></EntityDescriptor>
<EntityDescriptor entityID="c"><IDPSSODescriptor/></EntityDescriptor>
</EntitiesDescriptor>
