//! The steps of a rotation, and how one ends.

use std::fmt;

use fedbridge_protocol::keys::{KmsOrder, KmsService};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Bring times that lie in the future back to now.
    CorrectTimes,
    /// Forget the next key, whose certificate ended while it waited.
    DropExpired,
    /// Make the next key, and publish it.
    Generate,
    Switch,
    /// Forget the retired key with this ID.
    Drop(String),
    /// Bring IAM's copy of the metadata up to date.
    Upload,
    UploadAndSwitch,
    /// Settle an upload whose end was not recorded.
    FinishUpload,
    AskToConfirm,
    ResetAppKey,
    TestAppKey,
    ReportLostAppKey,
    /// The appKey in use is older than the one with this ID.
    ReportSuperseded(String),
    CreateAccessKey,
    TestAccessKey,
    /// Settle a creation whose answer never came.
    DeleteOrphans,
    DisableAccessKey(String),
    DeleteAccessKey(String),
    FindKmsOrphan(KmsOrder),
    DeleteKmsKey(KmsService, String),
}

impl Step {
    /// Whether it begins a rotation.
    pub(crate) fn is_start(&self) -> bool {
        matches!(
            self,
            Self::Generate | Self::ResetAppKey | Self::CreateAccessKey
        )
    }

    /// Whether it may end a rotation that was under way.
    pub(crate) fn is_repair(&self) -> bool {
        matches!(self, Self::CorrectTimes | Self::DropExpired)
    }

    /// Whether it changes nothing but the ring, and asks nobody to. That is not so for a key that is made in a KMS.
    pub(crate) fn is_local(&self) -> bool {
        self.is_repair() || matches!(self, Self::Generate | Self::Switch | Self::Drop(_))
    }

    /// No other step depends on it.
    pub(crate) fn is_clean_up(&self) -> bool {
        matches!(self, Self::FindKmsOrphan(_) | Self::DeleteKmsKey(..))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CorrectTimes => write!(f, "correct times that lie in the future"),
            Self::DropExpired => write!(f, "replace the next key, whose certificate has ended"),
            Self::FinishUpload => write!(f, "finish an upload to IAM that was interrupted"),
            Self::Generate => write!(f, "make the next key"),
            Self::Switch => write!(f, "switch to the next key"),
            Self::Drop(id) => write!(f, "forget the former key {id}"),
            Self::Upload => write!(f, "upload the metadata to IAM"),
            Self::UploadAndSwitch => write!(f, "put the next certificate first in IAM, and switch"),
            Self::AskToConfirm => write!(f, "ask for the upload and `keys confirm`"),
            Self::ResetAppKey => write!(f, "reset the appKey"),
            Self::TestAppKey | Self::TestAccessKey => write!(f, "test the next key, and switch"),
            Self::ReportLostAppKey => write!(f, "report that a reset's answer was lost"),
            Self::ReportSuperseded(id) => {
                write!(
                    f,
                    "report that Huawei will end the key in use, which is older than {id}"
                )
            }
            Self::CreateAccessKey => write!(f, "create the next access key"),
            Self::FindKmsOrphan(_) => write!(f, "look for a KMS key left by an interrupted run"),
            Self::DeleteKmsKey(service, id) => {
                write!(f, "schedule the deletion of {id} in {service}")
            }
            Self::DeleteOrphans => write!(f, "look for an access key left by an interrupted run"),
            Self::DisableAccessKey(id) => write!(f, "disable the former access key {id}"),
            Self::DeleteAccessKey(id) => write!(f, "delete the former access key {id}"),
        }
    }
}

/// How a step ended, if it did not fail.
pub(crate) enum StepResult {
    Done(String),
    /// The next run will try again.
    Pending(String),
    ActionNeeded {
        text: String,
        /// A file for the person to upload.
        file: Option<String>,
    },
}

impl StepResult {
    pub(crate) fn action_needed(text: String) -> Self {
        Self::ActionNeeded { text, file: None }
    }
}
