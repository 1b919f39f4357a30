//! The caller's address, behind proxies.

use std::net::IpAddr;

use fedbridge_shared::web::Request;
use ipnet::IpNet;

pub(super) fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    let network = text
        .parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| "it must be an address or a network, as in 10.0.0.0/16")
}

/// The last address that a trusted proxy has vouched for. A proxy on this machine is trusted to name one.
pub(super) fn caller(request: &Request, trusted: &[IpNet]) -> Option<IpAddr> {
    let is_trusted = |address: &IpAddr| trusted.iter().any(|network| network.contains(address));
    let mut caller = request.address?;
    if caller.is_loopback() || is_trusted(&caller) {
        for address in request.forwarded_for() {
            caller = address;
            if !is_trusted(&caller) {
                break;
            }
        }
    }
    Some(caller)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_trusted_proxy_is_believed() {
        let trusted = ["10.0.0.0/16", "2001:db8::1"].map(|text| network(text).unwrap());
        for (peer, header, expected) in [
            ("10.0.3.4", "203.0.113.7", "203.0.113.7"),
            ("10.1.3.4", "203.0.113.7", "10.1.3.4"),
            ("127.0.0.1", "203.0.113.7:50123", "203.0.113.7"),
            ("2001:db8::1", "[2001:db8::7]:443", "2001:db8::7"),
            (
                "10.0.3.4",
                "198.51.100.1, 203.0.113.7, 10.0.9.9",
                "203.0.113.7",
            ),
            ("10.0.3.4", "198.51.100.1, ::ffff:10.0.9.9", "198.51.100.1"),
            ("10.0.3.4", "198.51.100.1, unknown", "10.0.3.4"),
            ("127.0.0.1", "198.51.100.1, 127.0.0.1", "127.0.0.1"),
        ] {
            let request = Request {
                address: peer.parse().ok(),
                headers: vec![("x-forwarded-for".into(), header.into())],
                ..Request::default()
            };
            assert_eq!(
                caller(&request, &trusted),
                expected.parse().ok(),
                "{header}"
            );
        }
    }
}
