//! `--sites` with S3 buckets. Every endpoint is a server of the test's own, on loopback.

use std::time::{Duration, Instant};

use hyper::Method;
use monotone_erasure::store::{Bucket, Cleanup, Credentials, Draft, Intent, Place, Site, Sites};
use monotone_tests::{Run, Sandbox, random_bytes, sandbox};

use crate::s3::{ACCESS_KEY, SECRET_KEY, Server};
use crate::support::{Files, TWO_OF_THREE};

const ALWAYS: usize = usize::MAX;

/// Nodes `a` and `b` in buckets, whose objects lie in `A/store` and `B/store`, and `c` in `C`.
struct Clouds {
    sandbox: Sandbox,
    a: Server,
    b: Server,
}

impl Clouds {
    fn new() -> Self {
        let sandbox = sandbox!();
        let (a, b) = (
            Server::start(&sandbox.path("A")),
            Server::start(&sandbox.path("B")),
        );
        let site = |name, server: &Server| {
            format!(
                "[{name}]\nurl = 's3://store/my backups'\nendpoint = '{}'\nretries = 1\n",
                server.endpoint
            )
        };
        let own_keys = "access_key_env = 'B_KEY'\nsecret_key_env = 'B_SECRET'";
        sandbox.write(
            "sites.toml",
            format!("c = 'C'\n{}{}{own_keys}", site("a", &a), site("b", &b)),
        );
        Self { sandbox, a, b }
    }

    fn run_with(&self, args: &str, secret: &str) -> Run {
        let policy = args
            .starts_with("encode")
            .then_some(["--policy", TWO_OF_THREE]);
        let mut command = self.sandbox.command(args.split(' '));
        command
            .args(policy.into_iter().flatten())
            .args(["--sites", "sites.toml"])
            .env_clear();
        command.envs([
            ("AWS_ACCESS_KEY_ID", ACCESS_KEY),
            ("AWS_SECRET_ACCESS_KEY", SECRET_KEY),
        ]);
        let run = Run::of(
            command.envs([("B_KEY", ACCESS_KEY), ("B_SECRET", secret)]),
            b"",
        );
        assert!(!run.stderr().contains("hunter"), "{}", run.stderr());
        run
    }

    fn run(&self, args: &str) -> Run {
        self.run_with(args, SECRET_KEY)
    }

    fn encode(&self, data: &[u8], flags: &str) -> Run {
        self.sandbox.write("f", data);
        self.run(format!("encode f {flags}").trim())
    }

    fn stored(&self) -> [Vec<Vec<u8>>; 3] {
        ["A/store", "B/store", "C"].map(|site| self.sandbox.tree(site).into_values().collect())
    }
}

#[test]
fn buckets_get_the_same_bytes_as_folders_in_parts_despite_a_hiccup() {
    let (clouds, data) = (Clouds::new(), random_bytes(1, 11 << 20));
    clouds.a.fail(Some(Method::PUT), 0, 1);
    clouds.encode(&data, "--format 1").exits(0);
    assert_eq!((clouds.a.parts(), clouds.b.parts()), (3, 2));
    clouds
        .sandbox
        .run([
            "encode",
            "f",
            "-p",
            TWO_OF_THREE,
            "-o",
            "out",
            "--format",
            "1",
        ])
        .exits(0);
    assert!(
        clouds.sandbox.read("B/store/my backups/b/f.mec") == clouds.sandbox.read("out/b/f.mec")
    );

    let before = clouds.b.requests();
    assert!(clouds.run("decode -o - --range 5M+10").exits(0).bytes() == &data[5 << 20..][..10]);
    assert!(
        clouds.b.requests() - before <= 4,
        "a listing, a seal, a manifest and a record"
    );

    // After its listing, its seal and a few records, the site fails.
    clouds.a.fail(None, 5, ALWAYS);
    assert!(
        clouds
            .run("decode -o -")
            .exits(0)
            .says("a/f.mec cannot be read")
            .bytes()
            == data
    );
}

#[test]
fn a_site_that_is_down_stops_an_encode_and_nothing_else() {
    let clouds = Clouds::new();
    clouds.encode(b"first", "").exits(0);
    let whole = clouds.stored();
    clouds.a.fail(None, 0, ALWAYS);
    clouds
        .encode(b"second", "--force")
        .exits(3)
        .says("s3://store/my backups/a/f.mec")
        .says("nothing was stored");
    assert_eq!(
        clouds
            .run("decode -o -")
            .exits(0)
            .says("cannot list s3://store")
            .bytes(),
        b"first"
    );
    assert_eq!(
        clouds.run("verify --json").exits(1).json()["files"][0]["nodes"][0]["state"],
        "missing"
    );

    clouds
        .sandbox
        .edit("B/store/my backups/b/f.mec", |bytes| bytes[0] ^= 1);
    clouds.run("repair").exits(3);
    assert!(clouds.stored() == whole);
}

#[test]
fn a_site_that_fails_midway_leaves_the_old_version_whole() {
    let clouds = Clouds::new();
    clouds.encode(b"first", "").exits(0);
    let whole = clouds.stored();
    clouds.b.fail(Some(Method::PUT), 1, ALWAYS);
    clouds
        .encode(&random_bytes(2, 11 << 20), "--force")
        .exits(3)
        .says("nothing was stored");
    assert!(clouds.stored() == whole);
    let uploads = clouds.sandbox.tree("B").into_keys();
    assert_eq!(
        uploads
            .filter(|path| path.to_string_lossy().contains(".upload"))
            .count(),
        0
    );
}

/// One job's bucket, to which no request is sent twice unless `store` itself does so.
struct Job {
    root: Place,
    cleanup: Cleanup,
    server: Server,
    sandbox: Sandbox,
}

impl Job {
    fn new() -> Self {
        let (sandbox, cleanup) = (sandbox!(), Cleanup::new());
        let server = Server::start(&sandbox.path("A"));
        let bucket = Bucket::new("s3://store", Credentials::s3(ACCESS_KEY, SECRET_KEY, None));
        let bucket = bucket.and_then(|bucket| bucket.endpoint(&server.endpoint)?.retries(0));
        let roots = Sites::from(Site::bucket(bucket.unwrap())).connect(&cleanup);
        let root = roots.of_node("any").unwrap().clone();
        Self {
            root,
            cleanup,
            server,
            sandbox,
        }
    }

    fn draft(&self, path: &str) -> Box<dyn Draft> {
        let intent = Intent::new(None, &self.cleanup);
        self.root.store.draft(path.as_ref(), &intent).unwrap()
    }

    /// A draft whose first part has reached the server.
    fn upload(&self) -> Box<dyn Draft> {
        let (mut draft, before) = (self.draft("f"), self.server.parts());
        draft.append(&vec![0; (5 << 20) + 1]).unwrap();
        let start = Instant::now();
        while self.server.parts() == before {
            assert!(start.elapsed() < Duration::from_secs(60));
            std::thread::sleep(Duration::from_millis(1));
        }
        assert!(self.has_uploads());
        draft
    }

    fn has_uploads(&self) -> bool {
        let mut files = self.sandbox.path("A").read_dir().unwrap();
        files.any(|file| {
            file.unwrap()
                .file_name()
                .to_string_lossy()
                .contains(".upload")
        })
    }
}

#[test]
fn an_abort_outlasts_broken_connections() {
    let job = Job::new();
    job.server.cut_deletes(2);
    job.server.fail(Some(Method::PUT), 0, ALWAYS);
    drop(job.upload());
    assert!(!job.has_uploads());
}

#[test]
fn an_abort_is_sent_to_a_site_that_was_given_up() {
    let job = Job::new();
    job.server.fail(Some(Method::PUT), 0, ALWAYS);
    let upload = job.upload();
    for _ in 0..4 {
        job.draft("g").publish().unwrap_err();
    }
    let error = job.draft("g").publish().unwrap_err();
    assert_eq!(error.to_string(), "the site keeps failing");
    drop(upload);
    assert!(!job.has_uploads());
}

#[test]
fn an_abort_waits_for_the_parts_on_their_way_and_lets_no_more_start() {
    for is_interrupted in [false, true] {
        let job = Job::new();
        job.server.fail(Some(Method::PUT), 0, ALWAYS);
        job.server.delay(Duration::from_millis(300));
        let mut upload = job.upload();
        if is_interrupted {
            job.cleanup.run();
            upload.flush().unwrap_err();
        }
        drop(upload);
        assert_eq!((job.server.early_deletes(), job.server.parts()), (0, 1));
        assert!(!job.has_uploads());
    }
}

#[test]
fn a_silent_site_holds_up_an_interruption_only_once() {
    let job = Job::new();
    job.server.delay(Duration::from_secs(3600));
    let _uploads = [(); 6].map(|()| job.upload());
    let start = Instant::now();
    job.cleanup.run();
    assert!(start.elapsed() < Duration::from_secs(15));
}

#[test]
fn finding_a_name_costs_a_listing_and_a_request_for_each_folder() {
    let job = Job::new();
    for path in ["a/f", "a/g", "a/deep/f", "b/g", "f"] {
        job.draft(path).publish().unwrap();
    }
    let before = job.server.requests();
    let found = job.root.store.find(&job.root.path, "f".as_ref());
    let found: Vec<_> = found.into_iter().map(|file| file.unwrap().path).collect();
    assert_eq!(found, [std::path::Path::new("a/f")]);
    assert_eq!(job.server.requests() - before, 3);
}

#[test]
fn a_site_that_fails_at_the_last_step_is_named_with_what_is_safe() {
    let clouds = Clouds::new();
    clouds.b.fail(Some(Method::PUT), 0, ALWAYS);
    clouds
        .encode(b"first", "")
        .exits(3)
        .says("is stored at a and c; it can be rebuilt");
    clouds.b.fail(None, 0, 0);
    clouds.run("repair").exits(0);
    clouds.run("verify").exits(0);

    // Both take the new version under its temporary name, and then refuse to copy it.
    clouds.a.fail(Some(Method::PUT), 1, ALWAYS);
    clouds.b.fail(Some(Method::PUT), 1, ALWAYS);
    let id = blake3::hash(b"second");
    clouds
        .encode(b"second", "--force")
        .exits(3)
        .says("it can be rebuilt");
    assert_eq!(
        clouds
            .run(&format!("decode -o - --id {id}"))
            .exits(0)
            .bytes(),
        b"second"
    );
}

#[test]
fn objects_are_replaced_only_by_force() {
    let clouds = Clouds::new();
    clouds.encode(b"first", "").exits(0);
    clouds.sandbox.remove("C");
    clouds.encode(b"second", "").exits(2).says("already exists");
    clouds.encode(b"second", "--force").exits(0);
    assert!(clouds.stored().iter().all(|site| site.len() == 1));
    assert_eq!(clouds.run("decode -o -").exits(0).bytes(), b"second");
}

#[test]
fn missing_or_wrong_credentials_cost_only_their_site() {
    let clouds = Clouds::new();
    clouds.sandbox.write("f", "data");
    clouds
        .run_with("encode f", "")
        .exits(2)
        .says("site b: the variable B_SECRET is not set");
    clouds
        .run_with("encode f", "hunter\n3")
        .exits(2)
        .says("holds a character that no key has");
    assert_eq!(clouds.b.requests(), 0);
    clouds.run_with("encode f", "hunter3").exits(3).says("403");
    clouds.run("encode f").exits(0);
    assert_eq!(
        clouds
            .run_with("decode -o -", "")
            .exits(0)
            .says("B_SECRET")
            .bytes(),
        b"data"
    );
}

#[test]
fn requests_go_through_the_proxy_that_the_environment_names() {
    for (exempt, holder) in [("", "proxy"), ("127.0.0.1", "direct")] {
        let sandbox = sandbox!();
        // The server takes a request for another address as its own.
        let [direct, proxy] = ["direct", "proxy"].map(|name| Server::start(&sandbox.path(name)));
        let site = format!("[a]\nurl = 's3://store'\nendpoint = '{}'", direct.endpoint);
        sandbox.write("sites.toml", site);
        let mut command = sandbox.command("encode - --name f --sites sites.toml".split(' '));
        command.args(["--policy", "1 of (a)"]).env_clear().envs([
            ("AWS_ACCESS_KEY_ID", ACCESS_KEY),
            ("AWS_SECRET_ACCESS_KEY", SECRET_KEY),
            ("HTTP_PROXY", &proxy.endpoint),
            ("NO_PROXY", exempt),
        ]);
        Run::of(&mut command, b"data").exits(0);
        assert_eq!(sandbox.tree(&format!("{holder}/store")).len(), 1);
        assert_eq!(direct.requests().min(proxy.requests()), 0);
    }
}

/// Other systems keep their roots of trust elsewhere than in `SSL_CERT_FILE`.
#[cfg(target_os = "linux")]
#[test]
fn https_needs_a_trusted_certificate_for_the_right_host() {
    let certificate = |host: &str| rcgen::generate_simple_self_signed([host.to_owned()]).unwrap();
    let (right, other) = (certificate("127.0.0.1"), certificate("other.invalid"));
    for (shown, trusted, complaint) in [
        (&right, &right, None),
        (&right, &other, Some("invalid peer certificate")),
        (&other, &other, Some("not valid for name")),
    ] {
        let sandbox = sandbox!();
        let server = Server::start_tls(&sandbox.path("A"), shown);
        let site = format!("url = 's3://store'\nendpoint = '{}'", server.endpoint);
        sandbox.write("sites.toml", format!("[a]\n{site}\nretries = 0"));
        sandbox.write("policy.txt", "1 of (a)");
        sandbox.write("roots.pem", trusted.cert.pem());
        let mec = |args: &str, input: &[u8]| {
            let mut command = sandbox.command(args.split(' '));
            command.args(["--sites", "sites.toml"]).env_clear().envs([
                ("AWS_ACCESS_KEY_ID", ACCESS_KEY),
                ("AWS_SECRET_ACCESS_KEY", SECRET_KEY),
                ("SSL_CERT_FILE", "roots.pem"),
            ]);
            Run::of(&mut command, input)
        };
        let encode = mec("encode - --name f --policy policy.txt", b"data");
        if let Some(complaint) = complaint {
            encode.exits(3).says(complaint);
            assert_eq!(server.requests(), 0);
        } else {
            encode.exits(0);
            assert_eq!(mec("decode -o -", b"").exits(0).bytes(), b"data");
        }
    }
}

#[test]
fn format_2_goes_to_buckets_in_parts_and_is_repaired_there() {
    let (clouds, data) = (Clouds::new(), random_bytes(1, 11 << 20));
    clouds.a.fail(Some(Method::PUT), 0, 1);
    clouds.encode(&data, "").exits(0);
    assert_eq!((clouds.a.parts(), clouds.b.parts()), (3, 2));
    let whole = clouds.stored();
    clouds.sandbox.remove("B/store/my backups/b");
    assert!(clouds.run("decode -o -").exits(0).bytes() == data);
    clouds.run("repair --node b").exits(0);
    assert!(clouds.stored() == whole);
}

#[test]
fn buckets_are_listed_and_lose_only_the_name_that_is_removed() {
    let clouds = Clouds::new();
    clouds.encode(b"other", "--name g").exits(0);
    let others = clouds.stored();
    clouds.encode(b"first", "").exits(0);
    clouds.sandbox.remove("C/c/f.mec");
    let listing = clouds.run("ls --json").exits(0).json();
    assert_eq!(
        listing["files"][0]["id"],
        blake3::hash(b"first").to_string()
    );
    assert_eq!(listing["files"][1]["name"], "g");
    clouds.run("rm --name f").exits(0);
    assert!(clouds.stored() == others);
}

#[test]
fn nothing_is_removed_or_replaced_while_buckets_that_are_down_could_rebuild_it() {
    let clouds = Clouds::new();
    clouds.encode(b"first", "").exits(0);
    let whole = clouds.stored();
    clouds.a.fail(None, 0, ALWAYS);
    clouds.b.fail(None, 0, ALWAYS);
    clouds
        .run("rm --name f")
        .exits(3)
        .says("could still be rebuilt from a and b");
    clouds
        .encode(b"second", "--force --allow-missing")
        .exits(3)
        .says("nothing was stored");
    assert!(clouds.stored() == whole);
}

#[test]
fn a_bucket_that_is_down_may_be_left_out_and_its_old_version_stays_replaced() {
    let clouds = Clouds::new();
    clouds.encode(b"first", "").exits(0);
    clouds.a.fail(None, 0, ALWAYS);
    clouds
        .encode(b"second", "--force --allow-missing")
        .exits(0)
        .says("missing at a,");
    clouds.a.fail(None, 0, 0);
    assert_eq!(clouds.run("decode -o -").exits(0).bytes(), b"second");
    clouds.run("verify").exits(1);
    clouds.run("repair").exits(0);
    clouds.run("verify").exits(0);
}
