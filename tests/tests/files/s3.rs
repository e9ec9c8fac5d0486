//! A real S3 server on loopback, which can be made to fail.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use hyper::body::Incoming;
use hyper::service::{Service, service_fn};
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use s3s::auth::SimpleAuth;
use s3s::service::{S3Service, S3ServiceBuilder};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio_rustls::TlsAcceptor;

pub(crate) const ACCESS_KEY: &str = "test-access";
pub(crate) const SECRET_KEY: &str = "test-secret-hunter2";

/// Requests of one method: `spared` of them pass, then `failing` fail, and the rest pass.
#[derive(Default)]
struct Outage {
    method: Option<Method>,
    spared: usize,
    failing: usize,
}

#[derive(Default)]
struct State {
    outage: std::sync::Mutex<Outage>,
    parts: AtomicUsize,
    requests: AtomicUsize,
    delay: std::sync::Mutex<Duration>,
    answered_parts: AtomicUsize,
    early_deletes: AtomicUsize,
    deletes_to_cut: AtomicUsize,
}

/// Serves the bucket `store`, whose objects are the files in `<folder>/store`.
pub(crate) struct Server {
    pub(crate) endpoint: String,
    state: Arc<State>,
    _runtime: Runtime,
}

impl Server {
    pub(crate) fn start(folder: &Path) -> Self {
        Self::start_with(folder, None)
    }

    /// Speaks HTTPS, with this certificate.
    #[cfg(target_os = "linux")]
    pub(crate) fn start_tls(folder: &Path, own: &rcgen::CertifiedKey<rcgen::KeyPair>) -> Self {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange")]
        let provider = rustls::crypto::ring::default_provider();
        let key = own.signing_key.serialize_der().try_into().unwrap();
        let config = rustls::ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![own.cert.der().clone()], key);
        Self::start_with(folder, Some(Arc::new(config.unwrap()).into()))
    }

    fn start_with(folder: &Path, tls: Option<TlsAcceptor>) -> Self {
        std::fs::create_dir_all(folder.join("store")).unwrap();
        let mut builder = S3ServiceBuilder::new(s3s_fs::FileSystem::new(folder).unwrap());
        builder.set_auth(SimpleAuth::from_single(ACCESS_KEY, SECRET_KEY));
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let (endpoint, state) = (
            format!("{scheme}://{}", listener.local_addr().unwrap()),
            Arc::default(),
        );
        runtime.spawn(serve(listener, tls, builder.build(), Arc::clone(&state)));
        Self {
            endpoint,
            state,
            _runtime: runtime,
        }
    }

    /// Lets `spared` requests of a method pass, or of any, and answers the next `failing` with 503.
    pub(crate) fn fail(&self, method: Option<Method>, spared: usize, failing: usize) {
        *self.state.outage.lock().unwrap() = Outage {
            method,
            spared,
            failing,
        };
    }

    /// From now on answers only after `delay`, but lets uploads begin at once.
    pub(crate) fn delay(&self, delay: Duration) {
        *self.state.delay.lock().unwrap() = delay;
    }

    /// Resets the connections that carry the next `count` deletions or aborts. Call it first.
    pub(crate) fn cut_deletes(&self, count: usize) {
        self.state.deletes_to_cut.store(count, SeqCst);
    }

    /// How many deletions or aborts came while a part had no answer.
    pub(crate) fn early_deletes(&self) -> usize {
        self.state.early_deletes.load(SeqCst)
    }

    /// How many parts of multipart uploads it has been sent.
    pub(crate) fn parts(&self) -> usize {
        self.state.parts.load(SeqCst)
    }

    pub(crate) fn requests(&self) -> usize {
        self.state.requests.load(SeqCst)
    }
}

fn is_part(request: &Request<Incoming>) -> bool {
    let query = request.uri().query();
    query.is_some_and(|query| query.contains("partNumber"))
}

impl State {
    async fn answer(
        self: Arc<Self>,
        service: S3Service,
        request: Request<Incoming>,
    ) -> Result<Response<s3s::Body>, s3s::HttpError> {
        let (is_part, is_admitted) = (is_part(&request), self.admits(&request));
        if request.method() == Method::DELETE {
            let is_early = self.answered_parts.load(SeqCst) < self.parts.load(SeqCst);
            self.early_deletes.fetch_add(is_early.into(), SeqCst);
            let cut = (self.deletes_to_cut).fetch_update(SeqCst, SeqCst, |n| n.checked_sub(1));
            if cut.is_ok() {
                return Err(s3s::HttpError::new("cut".into()));
            }
        }
        let delay = *self.delay.lock().unwrap();
        if !delay.is_zero() && request.method() != Method::POST {
            tokio::time::sleep(delay).await;
        }
        let response = match is_admitted {
            true => Service::call(&service, request).await,
            false => {
                let refusal = Response::builder().status(StatusCode::SERVICE_UNAVAILABLE);
                Ok(refusal.body(s3s::Body::empty()).unwrap())
            }
        };
        self.answered_parts.fetch_add(is_part.into(), SeqCst);
        response
    }

    fn admits(&self, request: &Request<Incoming>) -> bool {
        self.parts.fetch_add(is_part(request).into(), SeqCst);
        self.requests.fetch_add(1, SeqCst);
        let mut outage = self.outage.lock().unwrap();
        if outage.failing == 0
            || outage
                .method
                .as_ref()
                .is_some_and(|method| method != request.method())
        {
            return true;
        }
        let is_spared = outage.spared > 0;
        *if is_spared {
            &mut outage.spared
        } else {
            &mut outage.failing
        } -= 1;
        is_spared
    }
}

async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    service: S3Service,
    state: Arc<State>,
) {
    while let Ok((socket, _)) = listener.accept().await {
        socket.set_nodelay(true).unwrap();
        if state.deletes_to_cut.load(SeqCst) > 0 {
            socket.set_zero_linger().unwrap();
        }
        let (service, state) = (service.clone(), Arc::clone(&state));
        let answer = service_fn(move |request| Arc::clone(&state).answer(service.clone(), request));
        let http = hyper::server::conn::http1::Builder::new();
        match &tls {
            None => drop(tokio::spawn(
                http.serve_connection(TokioIo::new(socket), answer),
            )),
            Some(tls) => {
                if let Ok(socket) = tls.accept(socket).await {
                    tokio::spawn(http.serve_connection(TokioIo::new(socket), answer));
                }
            }
        }
    }
}
