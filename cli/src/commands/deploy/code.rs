//! Whether the code that runs is the code that was packaged.
//!
//! Neither tool knows: Huawei's provider records an upload that failed, and CloudFormation does not see one made by hand.

use anyhow::{Context, Result, ensure};
use fedbridge_shared::functions::Function;

use super::platform::Platform;
use super::project::Project;
use crate::interrupt;

pub(super) async fn make_current(project: &Project, platform: &dyn Platform) -> Result<()> {
    let ui = &project.ui;
    ui.progress("comparing each function's code with its zip");
    for function in Function::ALL
        .iter()
        .filter(|function| project.settings().is_on(**function))
    {
        let name = function.name();
        let path = project.dist.join(format!("{name}.zip"));
        let zip = std::fs::read(&path).with_context(|| path.display().to_string())?;
        let is_current = async || {
            let found = platform.has_code(name, &zip).await;
            found.with_context(|| format!("the code of {name} could not be verified"))
        };
        if is_current().await? {
            continue;
        }
        ui.note(format!(
            "{name} runs other code than {}, so that is uploaded",
            path.display()
        ));
        interrupt::shielded(ui, platform.upload(name, &zip))
            .await
            .with_context(|| format!("{name} still runs its old code"))?;
        ensure!(
            is_current().await?,
            "{name} still runs other code than {}",
            path.display()
        );
    }
    Ok(())
}
