//! Many calls to Huawei at once, but not too many.

use futures_util::{StreamExt, stream};

/// Huawei publishes no rates. A call that is throttled all the same waits, and so holds its place.
const AT_ONCE: usize = 8;

/// The results are in the order of the items. A slow item holds up no other.
pub(crate) async fn each<I, T>(
    items: impl IntoIterator<Item = I>,
    work: impl AsyncFn(I) -> T,
) -> Vec<T> {
    let work = &work;
    let started = stream::iter(items.into_iter().enumerate())
        .map(|(index, item)| async move { (index, work(item).await) });
    let mut results: Vec<_> = started.buffer_unordered(AT_ONCE).collect().await;
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
