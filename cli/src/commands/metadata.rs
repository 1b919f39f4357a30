//! `fedbridge metadata`.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use fedbridge_protocol::keys::Certificate;
use fedbridge_protocol::saml::IdpMetadata;
use fedbridge_protocol::{crypto, text};
use fedbridge_rotate::owner::{self, Ownership};
use fedbridge_rotate::{Rotator, manual};

use crate::ui::Ui;
use crate::{load, values};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge metadata partner > idp-metadata.xml
  fedbridge metadata partner --url https://sso.partner.example
  fedbridge metadata partner --next
  fedbridge metadata wiki --format pem > idp.pem")]
pub(crate) struct Args {
    /// The app, as in [apps.APP]
    app: String,
    /// The public URL, in place of the one in the settings
    #[arg(long, value_name = "PUBLIC_URL", value_parser = values::public_url)]
    url: Option<String>,
    /// Put the next certificate first, for the upload before `keys confirm`
    #[arg(long)]
    next: bool,
    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Xml)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// SAML metadata
    Xml,
    /// The signing certificate
    Pem,
    /// What a service's form asks for: entity ID, URLs and fingerprint
    Values,
}

pub(crate) async fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    let runtime = load::runtime(ui, load::settings(ui, config)?).await?;
    let app = load::app(&runtime.settings, &args.app)?;
    let public_url = args
        .url
        .as_ref()
        .or(runtime.settings.public_url.as_ref())
        .context("the settings have no public_url; set it, or pass --url")?;
    let rotator = Rotator::new(&runtime);
    let loaded = runtime.rings.load(rotator.deadline, &app.secret()).await?;
    loaded.signer(&runtime.clients)?;
    if args.next {
        manual::next_key(&rotator, &app.secret(), &loaded.ring)?;
    }
    if let Ok(Ownership::Foreign(theirs)) = Ownership::read(&rotator).await {
        ui.warn(format_args!(
            "do not upload this yet: {}",
            owner::foreign(&rotator, &theirs)
        ));
    }
    let site_signs_out = load::site_signs_out(&runtime, app).await;
    let metadata = app.metadata(public_url, &loaded.ring, args.next, site_signs_out)?;
    ui.data(&match args.format {
        Format::Xml => metadata.to_xml(),
        Format::Pem => pem(&first_certificate(&metadata)?),
        Format::Values => values(&metadata)?,
    })?;
    Ok(ExitCode::SUCCESS)
}

fn first_certificate(metadata: &IdpMetadata<'_>) -> Result<Certificate> {
    let first = metadata.signing_certificates.first();
    first
        .and_then(|base64| Certificate::from_base64(base64))
        .context("the stored certificate is damaged")
}

/// RFC 7468, section 2: lines of 64 characters, which is 48 bytes.
fn pem(certificate: &Certificate) -> String {
    let lines: Vec<_> = certificate.der.chunks(48).map(text::base64).collect();
    format!(
        "-----BEGIN CERTIFICATE-----\n{}\n-----END CERTIFICATE-----\n",
        lines.join("\n")
    )
}

fn values(metadata: &IdpMetadata<'_>) -> Result<String> {
    let certificate = first_certificate(metadata)?;
    let pairs: Vec<_> = crypto::sha256(&certificate.der)
        .as_ref()
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect();
    let formats: Vec<_> = metadata
        .name_id_formats
        .iter()
        .map(|format| format.uri())
        .collect();
    let rows = [
        ("Entity ID (issuer)", metadata.entity_id.clone()),
        ("Sign-in URL", metadata.sign_in_url.clone()),
        (
            "Logout URL",
            metadata.logout_url.clone().unwrap_or_else(|| "none".into()),
        ),
        ("NameID format", formats.join(" ")),
        ("SHA-256 fingerprint", pairs.join(":")),
        (
            "Certificate expires",
            certificate.not_after.date().to_string(),
        ),
    ];
    Ok(rows
        .map(|(name, value)| format!("{:21}{value}\n", format!("{name}:")))
        .concat())
}
