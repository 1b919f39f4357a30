//! `fedbridge package`: a zip for each function, and the templates' parameters. The same inputs give the same bytes.

mod bundle;

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use fedbridge_clouds::Variables;
use fedbridge_protocol::{crypto, text};
use fedbridge_shared::files;
use fedbridge_shared::functions::Function;
use fedbridge_shared::settings::{self, Settings};
use zip::write::SimpleFileOptions;

use crate::binaries::{self, Arch};
use crate::disk::{self, Access};
use crate::ui::Ui;
use crate::{deployable, template_parameters, variables};

const BUILT_FILES: &str = r"*.zip
*.log
*.tfplan
unfinished-deployment.txt
parameters.yaml
fedbridge.*.json
fedbridge.*.yaml
";

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge package
  fedbridge package --arch arm64 --out dist-arm

In a clone, `scripts/package` builds the binaries and then runs this.")]
pub(crate) struct Args {
    /// Where to write
    #[arg(long, value_name = "DIR", default_value = "dist")]
    out: PathBuf,
    /// The functions' processor. FunctionGraph is known to run only x86_64
    #[arg(long, value_enum, default_value = "x86_64")]
    arch: Arch,
    /// The folder of the functions' binaries [default: where the release archive or scripts/package puts them]
    #[arg(long, value_name = "DIR")]
    bin_dir: Option<PathBuf>,
}

pub(crate) fn run(ui: &Ui, args: Args, config: Option<&Path>) -> Result<ExitCode> {
    // Overrides are left out: they are not in the file, so they would not be in the zips.
    let variables = Variables::from_process();
    for name in variables::overrides(&variables) {
        ui.warn(format!(
            "{name} is set, but only the settings file goes in the zips; put the value there"
        ));
    }
    let path = settings::find(config, &variables)?;
    let settings = Settings::read(&path, &Variables::default(), &files::read)?;
    let bundle = bundle::gather(&settings)?;
    let binaries = binaries::read(args.bin_dir, args.arch)?;
    if settings.secrets.cloud().is_none() {
        ui.warn(format!(
            "secrets.store is `{}`, and no secret goes in a zip. The templates use the cloud's \
             store; `fedbridge keys copy` puts the keys there.",
            settings.secrets.name
        ));
    }
    if let Some(url) = &settings.public_url
        && let Err(problem) = deployable::public_url(url)
    {
        ui.warn(format!(
            "the templates refuse the public_url {url}: {problem}"
        ));
    }

    ui.progress("compressing");
    // A folder that exists may hold the user's own files.
    let ignored = if args.out.exists() {
        BUILT_FILES
    } else {
        "*\n"
    };
    disk::make_ignored_folder(&args.out, Access::Usual, ignored)?;
    let save = |name: &str, bytes: &[u8]| {
        let path = args.out.join(name);
        disk::write(&path, bytes, Access::Usual).map(|()| path)
    };
    for (function, binary) in Function::ALL.iter().copied().zip(binaries) {
        let archive = zip(&binary, &bundle)?;
        let path = save(&format!("{}.zip", function.name()), &archive)?;
        let remark = if settings.is_on(function) {
            ""
        } else {
            "  (off)"
        };
        ui.say(format!(
            "{}  {:.2} MB  {}{remark}",
            text::hex(crypto::sha256(&archive)),
            archive.len() as f64 / 1e6,
            path.display()
        ));
    }
    for (name, content) in template_parameters::of(&settings, args.arch).files() {
        ui.say(format!(
            "wrote {}",
            save(name, content.as_bytes())?.display()
        ));
    }
    Ok(ExitCode::SUCCESS)
}

fn zip(binary: &[u8], bundle: &bundle::Files) -> Result<Vec<u8>> {
    let options = SimpleFileOptions::default()
        .compression_level(Some(9))
        .last_modified_time(zip::DateTime::default());
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let others = bundle
        .iter()
        .map(|(name, bytes)| (name.as_str(), bytes.as_slice(), 0o644));
    for (name, bytes, mode) in [(bundle::BOOTSTRAP, binary, 0o755)]
        .into_iter()
        .chain(others)
    {
        writer.start_file(name, options.unix_permissions(mode))?;
        writer.write_all(bytes)?;
    }
    Ok(writer.finish()?.into_inner())
}
