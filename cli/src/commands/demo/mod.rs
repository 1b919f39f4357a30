//! `fedbridge demo`: the functions, a partner's shop, and a simulated Huawei Cloud and Feishu, on loopback.

mod setup;
mod urls;
mod walk;

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use fedbridge_protocol::crypto;
use fedbridge_simulator::{Chat, Huawei, HuaweiOptions, Shop, ShopOptions, system_clock};
use tokio::net::TcpListener;

use self::urls::Urls;
use crate::fetch::Fetcher;
use crate::ui::Ui;
use crate::{routes, server};

#[derive(clap::Args)]
#[command(after_help = r"Examples:
  fedbridge demo
  fedbridge demo --check

With --verbose it prints the functions' audit log too.")]
pub(crate) struct Args {
    /// Walk every flow with no browser, and exit non-zero on a failure
    #[arg(long)]
    check: bool,
}

pub(crate) async fn run(ui: &Ui, args: Args) -> Result<ExitCode> {
    ui.progress("making keys");
    let (our_socket, fedbridge) = listen().await?;
    let (shop_socket, shop) = listen().await?;
    let (huawei_socket, huawei) = listen().await?;
    let (chat_socket, chat) = listen().await?;
    let urls = Urls {
        fedbridge,
        shop,
        huawei,
        chat,
    };
    let huawei = Huawei::new(HuaweiOptions::new(&urls.huawei))?;
    let shop_options = ShopOptions {
        webhook_secret: Some(crypto::random_id()),
        ..ShopOptions::new(&urls.shop, &urls.fedbridge, crypto::random_id())
    };
    let shop = Shop::new(shop_options.clone())?;
    let folder = tempfile::tempdir()?;
    let stop = server::stop_signal()?;
    let runtime = setup::prepare(ui, folder.path(), &urls, &huawei, &shop_options).await?;

    let served = huawei.clone();
    tokio::spawn(fedbridge_simulator::serve(huawei_socket, move |request| {
        served.handle(request)
    }));
    let served = shop.clone();
    tokio::spawn(fedbridge_simulator::serve(shop_socket, move |request| {
        served.handle(request)
    }));
    let chat = Chat::new(system_clock());
    tokio::spawn(fedbridge_simulator::serve(chat_socket, move |request| {
        chat.handle(request)
    }));
    let router = Arc::new(routes::router(&runtime));
    let handle = move |request| {
        let router = router.clone();
        async move {
            router
                .respond(&router.context(crypto::random_id()), &request)
                .await
        }
    };
    tokio::spawn(server::run(
        our_socket,
        server::Room::small(),
        handle,
        std::future::pending(),
    ));
    if args.check {
        let report = walk::every_flow(Fetcher::new(ui, None, None)?, &urls, &huawei, &shop).await;
        report.print(ui);
        return Ok(report.exit_code());
    }
    ui.tell(
        "The demo is running, with throwaway keys. Open the partner's shop, and press Ctrl-C to \
         stop:",
    );
    ui.say(format!("{}/", urls.shop));
    stop.await;
    Ok(ExitCode::SUCCESS)
}

async fn listen() -> Result<(TcpListener, String)> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    Ok((listener, url))
}
