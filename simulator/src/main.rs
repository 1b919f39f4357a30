//! Runs one simulator on loopback, for tests that are not written in Rust.

use std::net::SocketAddr;
use std::process::ExitCode;

use clap::{Args, Parser};
use fedbridge_simulator::{Chat, Huawei, HuaweiOptions, Shop, ShopOptions, serve, system_clock};
use tokio::net::TcpListener;

type Failure = Box<dyn std::error::Error>;

/// Stand-ins for fedbridge's tests. The first line printed is the bound address.
#[derive(Parser)]
enum Command {
    /// Huawei Cloud: sign-in, console, IAM, Meeting, CSMS and SMN
    Huawei(Address),
    /// Feishu, DingTalk and WeCom
    Chat(Address),
    /// A partner's site; the handoff secret comes from SHOP_HANDOFF_SECRET
    Shop {
        #[command(flatten)]
        address: Address,
        /// fedbridge's public URL
        #[arg(long)]
        fedbridge_url: String,
    },
}

#[derive(Args)]
struct Address {
    /// The loopback address to listen on
    #[arg(long, default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// The origin that clients see, when a proxy is in front
    #[arg(long)]
    url: Option<String>,
}

impl Address {
    async fn bind(self) -> Result<(TcpListener, String), Failure> {
        // The control routes ask for no credentials, so nobody else may reach them.
        if !self.listen.ip().is_loopback() {
            return Err("--listen must be a loopback address".into());
        }
        let listener = TcpListener::bind(self.listen).await?;
        let bound = listener.local_addr()?;
        Ok((
            listener,
            self.url.unwrap_or_else(|| format!("http://{bound}")),
        ))
    }
}

async fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Huawei(address) => {
            let (listener, url) = address.bind().await?;
            let huawei = Huawei::new(HuaweiOptions::new(url))?;
            println!("{}", listener.local_addr()?);
            serve(listener, move |request| huawei.handle(request)).await;
        }
        Command::Chat(address) => {
            let (listener, _) = address.bind().await?;
            let chat = Chat::new(system_clock());
            println!("{}", listener.local_addr()?);
            serve(listener, move |request| chat.handle(request)).await;
        }
        Command::Shop {
            address,
            fedbridge_url,
        } => {
            let secret = std::env::var("SHOP_HANDOFF_SECRET")
                .map_err(|_| "SHOP_HANDOFF_SECRET is not set")?;
            let (listener, url) = address.bind().await?;
            let shop = Shop::new(ShopOptions::new(url, fedbridge_url, secret))?;
            println!("{}", listener.local_addr()?);
            serve(listener, move |request| shop.handle(request)).await;
        }
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match run(Command::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
