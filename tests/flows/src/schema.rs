//! Makes the settings' JSON Schema, and fails if the one that the command prints is another.
//!
//! The names are those that the reader allows. Each type is found by giving the reader wrong values, and the descriptions
//! are the manual's.

use fedbridge_shared::settings::all_keys;
use serde_json::{Map, Value, json};

use crate::docs::{page, rows, section};
use crate::rig::Setup;

const FILE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../cli/src/commands/schema.json"
);

/// Settings that load. Between them, they make the reader look at every key.
fn samples() -> Vec<Value> {
    let handoff =
        json!({"kind": "handoff", "url": "https://a.test/sso", "issuer": "https://a.test"});
    let oidc = json!({"kind": "oidc", "issuer": "https://b.test", "client_id": "c"});
    let chat =
        |kind| json!({"kind": kind, "client_id": "1", "organization": "o", "groups": {"g": ["*"]}});
    let mut all = Vec::new();
    for source in [&handoff, &oidc, &chat("feishu"), &chat("wecom")] {
        all.push(json!({"login": source}));
        all.push(json!({"login": chat("dingtalk"), "sources": {"any": source}}));
    }
    for app in [
        json!({"profile": "huawei-partner", "metadata": "huawei.xml"}),
        json!({"profile": "huawei-iam", "metadata": "huawei.xml", "idp_id": "i", "groups": ["g"]}),
        json!({"profile": "generic", "metadata": "wiki.xml", "groups": ["g"]}),
    ] {
        all.push(json!({"login": handoff, "huawei": {"account_id": "1"}, "apps": {"any": app}}));
    }
    all.extend([
        json!({
            "login": handoff,
            "sources": {"any": {"kind": "workload", "issuer": "https://c.test"}},
            "huawei": {"account_id": "1"},
            "meeting": {"app_id": "a", "groups": ["g"]},
            "broker": {"agencies": {}, "accounts": {"any": {"account_id": "2"}}},
            "access": {"any": {"groups": ["g"], "agencies": ["a"]}},
        }),
        json!({
            "secrets": {"store": "csms", "region": "r"},
            "replay": {"store": "dynamodb", "table": "table"},
            "alerts": {"kind": "webhook", "url": "https://d.test"},
        }),
        json!({
            "secrets": {"store": "kubernetes"},
            "replay": {"store": "obs", "bucket": "bucket", "region": "r"},
            "alerts": {"kind": "sns", "topic": "arn:aws:sns:us-east-1:123456789012:t"},
        }),
        json!({"replay": {"store": "redis", "url": "rediss://e.test"}}),
    ]);
    all
}

fn toml(value: &Value) -> String {
    match value {
        Value::Object(table) => format!("{{ {} }}", lines(table).join(", ")),
        other => other.to_string(),
    }
}

fn lines(table: &Map<String, Value>) -> Vec<String> {
    let line = |(key, value)| format!("{key} = {}", toml(value));
    table.iter().map(line).collect()
}

struct Reader {
    setup: Setup,
    sample: Value,
}

impl Reader {
    fn read(&self, settings: &Value) -> Result<(), String> {
        let text = lines(settings.as_object().unwrap()).join("\n");
        let setup = self.setup.clone().save("fedbridge.toml", |_| text.into());
        setup.settings().map(drop).map_err(|error| error.problem)
    }

    /// What it says of this key, if it has that value.
    fn complaint(&self, path: &str, value: Value) -> String {
        let mut settings = self.sample.clone();
        *path
            .split('.')
            .fold(&mut settings, |table, key| &mut table[key]) = value;
        let problem = self.read(&settings).err().unwrap_or_default();
        let own = problem.strip_prefix(&format!("`{path}` "));
        own.unwrap_or_default().to_owned()
    }

    /// None if it does not look at the key.
    fn shape(&self, path: &str) -> Option<Value> {
        let of_a_fraction = self.complaint(path, json!(1.5));
        if let Some(range) = of_a_fraction.strip_prefix("must be a whole number from ") {
            let (least, most) = range.split_once(" to ").unwrap();
            let [least, most] = [least, most].map(|end| end.parse::<i64>().unwrap());
            return Some(json!({"type": "integer", "minimum": least, "maximum": most}));
        }
        if of_a_fraction == "must be a table" {
            let values = self.shape(&format!("{path}.any")).unwrap_or(json!(true));
            return Some(json!({"type": "object", "additionalProperties": values}));
        }
        if !of_a_fraction.starts_with("must be text") {
            return None;
        }
        let takes = |value| !self.complaint(path, value).starts_with("must be text");
        let text = json!(["string", "integer"]);
        Some(
            match self
                .complaint(path, json!("?"))
                .split_once("must be one of: ")
            {
                Some((_, "true, false")) => json!({"type": "boolean"}),
                Some((_, names)) => json!({"enum": names.split(", ").collect::<Vec<_>>()}),
                None if takes(json!(["a"])) => {
                    json!({"type": ["array", "string", "integer"], "items": {"type": text}})
                }
                None if takes(json!({})) => json!({"type": ["string", "integer", "object"]}),
                None => json!({"type": text}),
            },
        )
    }
}

/// Without the links, which lead to other pages of the manual.
fn description(manual: &str, table: &str, key: &str) -> String {
    let own = rows(section(manual, table)).filter(|row| row.0 == key);
    let paragraphs: Vec<_> = own
        .map(|(_, default, meaning)| {
            format!("{}. Default: {default}.", meaning.trim_end_matches('.'))
        })
        .collect();
    let mut text = paragraphs.join("\n\n");
    while let Some((before, rest)) = text.split_once("](") {
        let (start, label) = before.rsplit_once('[').unwrap();
        text = format!("{start}{label}{}", rest.split_once(')').unwrap().1);
    }
    text
}

/// The schema of a table, which is made if need be. `NAME` is any name.
fn table_in<'a>(schema: &'a mut Value, table: &str) -> &'a mut Value {
    let mut node = schema;
    for name in table.split('.').filter(|name| !name.is_empty()) {
        node["type"] = "object".into();
        node = match name {
            "NAME" => &mut node["additionalProperties"],
            _ => &mut node["properties"][name],
        };
        if !node.is_object() {
            *node = json!({});
        }
    }
    node["type"] = "object".into();
    node["additionalProperties"] = false.into();
    node
}

#[test]
fn the_schema_is_the_readers() {
    let (setup, manual, all) = (
        Setup::new().without_variables(),
        page("reference/settings.md"),
        all_keys(),
    );
    let readers = samples().into_iter().map(|sample| {
        let reader = Reader {
            setup: setup.clone(),
            sample,
        };
        reader.read(&reader.sample).unwrap();
        reader
    });
    let readers: Vec<_> = readers.collect();
    let mut schema =
        json!({"$schema": "http://json-schema.org/draft-07/schema#", "title": "fedbridge.toml"});
    for (table, keys) in &all {
        for key in keys.iter() {
            if table.is_empty()
                && all
                    .iter()
                    .any(|(other, _)| other.split('.').next() == Some(key))
            {
                continue;
            }
            let path = format!("{table}.{key}").replace("NAME", "any");
            let path = path.trim_start_matches('.');
            let shape = readers.iter().find_map(|reader| reader.shape(path));
            let mut shape =
                shape.unwrap_or_else(|| panic!("no sample makes the reader look at {path}"));
            shape["description"] = description(&manual, table, key).into();
            table_in(&mut schema, table)["properties"][key] = shape;
        }
    }
    let text = format!("{schema:#}\n");
    if std::env::var_os("FEDBRIDGE_WRITE_SCHEMA").is_some() {
        std::fs::write(FILE, &text).unwrap();
    }
    assert!(
        std::fs::read_to_string(FILE).unwrap() == text,
        "run: FEDBRIDGE_WRITE_SCHEMA=1 cargo test --workspace schema"
    );
}
