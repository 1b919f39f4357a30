//! Just enough of a browser for `demo --check` and the tests: cookies, redirects and forms. It does no I/O itself.

use std::collections::BTreeMap;

use http::{Request, Response};
use url::{Url, form_urlencoded};

use crate::Error;

/// As many as Chromium follows.
const MOST_HOPS: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct Browser {
    /// By host and name.
    cookies: BTreeMap<(String, String), String>,
}

/// A page that the browser has arrived at.
#[derive(Clone, Debug)]
pub struct Visit {
    pub url: String,
    pub status: u16,
    pub location: Option<String>,
    pub body: String,
}

impl Browser {
    /// A GET, or with `form` a POST, carrying this browser's cookies.
    pub fn request(&self, url: &str, form: Option<&[(String, String)]>) -> Result<Request<Vec<u8>>, Error> {
        let host = host(url)?;
        let cookies = self
            .cookies
            .iter()
            .filter(|((owner, _), _)| *owner == host)
            .map(|((_, name), value)| format!("{name}={value}"));
        let request = Request::builder()
            .uri(url)
            .header("accept", "text/html")
            .header("cookie", cookies.collect::<Vec<_>>().join("; "));
        let built = match form {
            Some(fields) => {
                let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
                request
                    .method("POST")
                    .header("content-type", "application/x-www-form-urlencoded")
                    .body(body.into_bytes())
            }
            None => request.body(Vec::new()),
        };
        built.map_err(|error| Error(error.to_string()))
    }

    /// Takes in the answer to a request for `url`.
    pub fn receive(&mut self, url: &str, response: &Response<Vec<u8>>) -> Result<Visit, Error> {
        for line in response.headers().get_all("set-cookie").iter().filter_map(|value| value.to_str().ok()) {
            let Some((name, value)) = line.split(';').next().and_then(|pair| pair.split_once('=')) else { continue };
            let key = (host(url)?, name.to_owned());
            if line.contains("Max-Age=0") {
                self.cookies.remove(&key);
            } else {
                self.cookies.insert(key, value.to_owned());
            }
        }
        let location = response.headers().get("location").and_then(|value| value.to_str().ok());
        Ok(Visit {
            url: url.to_owned(),
            status: response.status().as_u16(),
            location: location.map(|target| resolve(url, target)).transpose()?,
            body: String::from_utf8_lossy(response.body()).into_owned(),
        })
    }

    /// Follows redirects and forms that submit themselves, until a page waits for a person.
    pub async fn go<F>(
        &mut self,
        url: &str,
        form: Option<Vec<(String, String)>>,
        send: impl Fn(Request<Vec<u8>>) -> F,
    ) -> Result<Visit, Error>
    where
        F: Future<Output = Result<Response<Vec<u8>>, String>>,
    {
        let mut next = (url.to_owned(), form);
        for _ in 0..MOST_HOPS {
            let response = send(self.request(&next.0, next.1.as_deref())?).await.map_err(Error)?;
            let visit = self.receive(&next.0, &response)?;
            next = match (&visit.location, visit.form(&[])) {
                (Some(target), _) => (target.clone(), None),
                (None, Ok((action, fields))) if visit.body.contains(".submit()") => (action, Some(fields)),
                _ => return Ok(visit),
            };
        }
        Err(Error("the browser is in a loop".into()))
    }
}

impl Visit {
    /// The first form's address and hidden fields, with `filled` added.
    pub fn form(&self, filled: &[(&str, &str)]) -> Result<(String, Vec<(String, String)>), Error> {
        let (_, rest) = self
            .body
            .split_once("<form")
            .ok_or_else(|| Error(format!("the page has no form; its status is {}", self.status)))?;
        let mut tags = rest.split("</form>").next().unwrap_or_default().split('<');
        let action = tags.next().and_then(|tag| attribute(tag, "action")).unwrap_or_default();
        let hidden = tags.filter(|tag| attribute(tag, "type").as_deref() == Some("hidden"));
        let fields = hidden.filter_map(|tag| Some((attribute(tag, "name")?, attribute(tag, "value")?)));
        let filled = filled.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned()));
        Ok((resolve(&self.url, &action)?, fields.chain(filled).collect()))
    }
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let (_, rest) = tag.split_once(&format!(" {name}=\""))?;
    quick_xml::escape::unescape(rest.split('"').next()?).ok().map(String::from)
}

fn host(url: &str) -> Result<String, Error> {
    Ok(Url::parse(url).map_err(|error| Error(error.to_string()))?.host_str().unwrap_or_default().to_owned())
}

fn resolve(base: &str, target: &str) -> Result<String, Error> {
    Url::parse(base).and_then(|base| base.join(target)).map(String::from).map_err(|error| Error(error.to_string()))
}
