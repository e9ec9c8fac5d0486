//! Buckets that a program sets up itself. Every endpoint is a server of the test's own, on loopback.

use std::error::Error as _;
use std::process::Command;
use std::sync::Arc;

use hyper::Method;
use monotone_erasure::archive::{Encoder, Error, Options, Search, Sites};
use monotone_erasure::mec::Layout;
use monotone_erasure::store::{self, Bucket, Credentials, Intent, Site};
use monotone_tests::{Run, Sandbox, random_bytes, sandbox};
use object_store::aws::AmazonS3Builder;
use object_store::client::{HttpClient, HttpConnector};
use object_store::{ClientOptions, ObjectStore};
use rustls::crypto::{CryptoProvider, ring};

use crate::s3::{ACCESS_KEY, SECRET_KEY, Server};
use crate::support::{Files, TWO_OF_THREE};

/// Runs the calling test in a process of its own with no environment: no keys, and no proxy.
fn without_environment(test: impl FnOnce()) {
    const MARK: &str = "MEC_TEST_ALONE";
    if std::env::var_os(MARK).is_some() {
        test();
        return assert!(CryptoProvider::get_default().is_none());
    }
    let mut again = Command::new(std::env::current_exe().unwrap());
    again.args([
        "--exact",
        "--nocapture",
        std::thread::current().name().unwrap(),
    ]);
    let run = Run::of(again.env_clear().env(MARK, "1"), b"");
    assert!(run.exits(0).stdout().contains("1 passed"));
}

fn encode(data: &[u8], sites: &Sites) -> Result<(), Error> {
    let layout = Layout::new(&TWO_OF_THREE.parse().unwrap()).unwrap();
    (Encoder::new(&layout).encode(data, "f", sites)).map(drop)
}

/// Does all four jobs with node `a` at `site`, which is the prefix `backup` of the server in `A`.
fn serves_every_job(sandbox: &Sandbox, server: &Server, site: Site) {
    let (data, object) = (random_bytes(1, 11 << 20), "A/store/backup/a/f.mec");
    let sites = Sites::folder(sandbox.path("rest")).with("a", site);
    encode(&data, &sites).unwrap();
    encode(&data, &Sites::folder(sandbox.path("plain"))).unwrap();
    let whole = sandbox.read("plain/a/f.mec");
    assert!(sandbox.read(object) == whole);
    assert_eq!(server.parts(), 2);

    let search = Search::new().sites(sites);
    sandbox.edit(object, |bytes| bytes[1000] ^= 1);
    let survey = search.run(&Options::new()).unwrap();
    let file = survey.inventory(None).files.remove(0);
    assert!(!file.verify().is_intact());
    assert_eq!(file.repair().written.len(), 1);
    assert!(sandbox.tree("A/store").into_values().eq([whole]));

    sandbox.remove("rest/b");
    let (survey, mut decoded) = (search.run(&Options::new()).unwrap(), Vec::new());
    survey.select(None).unwrap().decode(&mut decoded).unwrap();
    assert!(decoded == data);
}

fn bucket(server: &Server, url: &str, keys: Credentials) -> Site {
    let bucket = Bucket::new(url, keys).unwrap().endpoint(&server.endpoint);
    Site::bucket(bucket.unwrap().retries(0).unwrap())
}

#[test]
fn own_credentials_need_no_environment() {
    without_environment(|| {
        let sandbox = sandbox!();
        let server = Server::start(&sandbox.path("A"));
        let keys = Credentials::s3(ACCESS_KEY, SECRET_KEY, None);
        serves_every_job(
            &sandbox,
            &server,
            bucket(&server, "s3://store/backup", keys),
        );
    });
}

#[test]
fn wrong_credentials_are_named_and_never_shown() {
    without_environment(|| {
        let sandbox = sandbox!();
        let server = Server::start(&sandbox.path("A"));
        let keys = Credentials::s3(ACCESS_KEY, "hunter3", Some("hunter4"));
        let sites = Sites::from(bucket(&server, "s3://store", keys));
        let error = encode(b"data", &sites).unwrap_err();
        assert!(error.to_string().contains("403"), "{error}");
        assert!(!format!("{error} {error:?} {sites:?}").contains("hunter"));

        for (secret, complaint) in [
            (" ", "the site: the secret key is empty"),
            (
                "hunter\n3",
                "the site: the secret key holds a character that no key has",
            ),
        ] {
            let site = bucket(
                &server,
                "s3://store",
                Credentials::s3(ACCESS_KEY, secret, None),
            );
            // Connecting sends nothing.
            let roots = store::Sites::from(site).connect(&store::Cleanup::new());
            assert_eq!(roots.of_node("a").unwrap_err().to_string(), complaint);
        }
    });
}

#[test]
fn a_second_try_never_publishes_what_is_left_of_a_failed_upload() {
    without_environment(|| {
        let sandbox = sandbox!();
        let server = Server::start(&sandbox.path("A"));
        let keys = Credentials::s3(ACCESS_KEY, SECRET_KEY, None);
        let cleanup = store::Cleanup::new();
        let roots = store::Sites::from(bucket(&server, "s3://store", keys)).connect(&cleanup);
        let (place, intent) = (
            roots.of_node("a").unwrap().join("f"),
            Intent::new(None, &cleanup),
        );
        // The only request of a small object fails, or one of the two parts of a larger one.
        for (len, spared) in [(10, 0), (6 << 20, 1)] {
            server.fail(Some(Method::PUT), spared, 1);
            let mut draft = place.store.draft(&place.path, &intent).unwrap();
            draft.append(&random_bytes(1, len)).unwrap();
            for _ in 0..2 {
                (draft.flush().and_then(|()| draft.publish())).unwrap_err();
            }
            assert!(!place.store.is_taken(&place.path).unwrap());
        }
    });
}

/// The server knows neither service, so this shows only that their clients send it a request.
#[test]
fn google_and_azure_take_own_credentials_too() {
    without_environment(|| {
        let sandbox = sandbox!();
        let server = Server::start(&sandbox.path("A"));
        server.fail(None, 0, usize::MAX);
        // With `disable_oauth` the client asks nobody for a token.
        let account = r#"{"private_key": "", "private_key_id": "", "client_email": "", "disable_oauth": true}"#;
        for (url, keys) in [
            ("gs://store", Credentials::google(account)),
            ("az://store", Credentials::azure_key("account", "a2V5")),
            (
                "az://store",
                Credentials::azure_sas("account", "sv=1&sig=hunter5"),
            ),
        ] {
            let before = server.requests();
            let error = encode(b"data", &bucket(&server, url, keys).into()).unwrap_err();
            assert!(server.requests() > before, "{error}");
            assert!(!format!("{error:?}").contains("hunter"), "{error:?}");
        }
    });
}

#[test]
fn a_wrong_setting_is_refused_at_once() {
    let new = |url| Bucket::new(url, Credentials::s3("access", "hunter2", None));
    let good = || new("s3://store").unwrap();
    for (bucket, complaint) in [
        (new("gs://store"), "must start with s3://"),
        (new("s3://me:hunter2@store"), "no credentials in it"),
        (good().endpoint("http://me:hunter2@127.0.0.1"), "`endpoint`"),
        (good().region("eu/west"), "`region`"),
        (good().retries(101), "0 to 100"),
        (
            Bucket::new("az://store", Credentials::azure_key("a/b", "")),
            "`account`",
        ),
    ] {
        let error = bucket.unwrap_err().to_string();
        assert!(
            error.contains(complaint) && !error.contains("hunter"),
            "{error}"
        );
    }
}

/// A program's own HTTP client, which trusts no certificate and needs none here.
#[derive(Debug)]
struct Plain;

impl HttpConnector for Plain {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange")]
        let tls = rustls::ClientConfig::builder_with_provider(ring::default_provider().into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(rustls::RootCertStore::empty())
            .with_no_client_auth();
        let client = reqwest::Client::builder().tls_backend_preconfigured(tls);
        Ok(HttpClient::new(client.build().unwrap()))
    }
}

fn client(server: &Server, secret: &str) -> Arc<dyn ObjectStore> {
    let builder = AmazonS3Builder::new()
        .with_http_connector(Plain)
        .with_endpoint(&server.endpoint)
        .with_bucket_name("store")
        .with_access_key_id(ACCESS_KEY)
        .with_secret_access_key(secret);
    Arc::new(builder.build().unwrap())
}

#[test]
fn an_own_client_serves_job_after_job_and_its_errors_are_the_source() {
    without_environment(|| {
        let sandbox = sandbox!();
        let server = Server::start(&sandbox.path("A"));
        let site = |secret| Site::client(client(&server, secret), "backup").unwrap();
        serves_every_job(&sandbox, &server, site(SECRET_KEY));

        let sites = Sites::from(site("hunter3"));
        let error = encode(b"data", &sites).unwrap_err();
        let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
        assert!(matches!(
            causes.find_map(|cause| cause.downcast_ref()),
            Some(object_store::Error::PermissionDenied { .. })
        ));
        assert!(!format!("{sites:?}").contains("hunter"));

        // A program may keep its sites in async code, and drop them there.
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        runtime.unwrap().block_on(async { drop(sites) });
    });
}
