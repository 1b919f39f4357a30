//! Rotation on keys that belong to another deployment, and the record of their owner.

use fedbridge_rotate::Record;
use fedbridge_rotate::owner::{Owner, Ownership};

use super::*;

const STAGING: &str = "https://staging.test";
const STORED: &str = r#"{"version":1,"id":"0123456789abcdef","public_url":"https://other.test"}"#;

#[tokio::test]
async fn under_another_owner_it_alerts_and_takes_no_step_at_huawei() {
    for is_foreign in [false, true] {
        let world = start(Setup::new()).await;
        let own = world.runtime.settings.public_url.as_deref();
        let url = if is_foreign {
            Some("https://other.test")
        } else {
            own
        };
        Owner::record(&world.rotator(), url, None).await.unwrap();
        world.advance(100 * DAY);
        rotate(
            &world.rotator(),
            &world.runtime.settings.secrets_in_use(),
            false,
        )
        .await;
        assert_eq!(access_keys(&world).len(), if is_foreign { 1 } else { 2 });
        assert_eq!(resets(&world), i64::from(!is_foreign));
        assert_eq!(
            json!(alerts(&world)).to_string().contains("other.test"),
            is_foreign
        );
        let record = Record::read(&world.rotator()).await.unwrap();
        assert_eq!(record.last_run.is_none(), is_foreign);
    }
}

#[tokio::test]
async fn the_first_form_of_the_record_opens_and_a_later_one_is_never_overwritten() {
    let world = start(Setup::new()).await;
    world
        .store(&Secret::Owner, Material::Text(STORED.into()))
        .await;
    let found = Ownership::read(&world.rotator()).await.unwrap();
    assert_eq!(found, Ownership::Foreign("https://other.test".into()));
    let move_it = async || {
        Owner::record(
            &world.rotator(),
            Some("https://new.test"),
            Some("https://other.test"),
        )
        .await
    };
    assert_eq!(move_it().await.unwrap().id, "0123456789abcdef");

    world
        .store(
            &Secret::Owner,
            Material::Text(STORED.replace(":1,", ":2,").into()),
        )
        .await;
    assert!(move_it().await.is_err());
}

#[tokio::test]
async fn the_first_address_stays_until_a_writer_names_it() {
    let world = start(Setup::new()).await;
    let rotator = world.rotator();
    let first = Owner::record(&rotator, Some(URL), None).await.unwrap();
    assert_eq!(
        Owner::record(&rotator, Some(URL), None).await.unwrap(),
        first
    );
    for over in [None, Some("https://other.test")] {
        assert!(Owner::record(&rotator, Some(STAGING), over).await.is_err());
    }
    assert_eq!(Owner::read(&rotator).await.unwrap().as_ref(), Some(&first));
    let moved = Owner::record(&rotator, Some(STAGING), Some(URL))
        .await
        .unwrap();
    assert_eq!(
        (moved.id, moved.public_url.as_deref()),
        (first.id, Some(STAGING))
    );
}
