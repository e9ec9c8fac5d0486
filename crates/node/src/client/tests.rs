//! Clients that cheat and catalogues that lie, against nodes in this process.

use std::fs;
use std::io::Write;
use std::net::UdpSocket;
use std::time::{Duration, Instant};

use archive::FileId;
use blake3::hazmat::HasherExt;
use gavid::{Commitment, Disperser};
use tempfile::TempDir;

use super::window::{Dispersal, Window};
use crate::entry::{Claim, Entry, Key, Query, State};
use crate::name::Upload;
use crate::store::Store;
use crate::tests::{STRIPE, Started, manifest_of, noise, stripes_of, upload};
use crate::{Client, Config, ErrorKind, Node, Protocol, Setup};

const NODES: [&str; 4] = ["a", "b", "c", "d"];

/// Nodes take any free port, which then replaces that of a silent socket in the cluster file.
struct Fixture {
    nodes: Vec<Node>,
    silent: [UdpSocket; 4],
    folder: TempDir,
}

impl Fixture {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let silent = NODES.map(|_| UdpSocket::bind("127.0.0.1:0").unwrap());
        let setup = Setup::new(
            "3 of (a, b, c, d)".parse().unwrap(),
            "2 of (a, b, c, d)".parse().unwrap(),
        );
        let mut setup = setup.stripe_size(STRIPE as u64);
        for (node, socket) in NODES.iter().zip(&silent) {
            setup = setup.address(*node, socket.local_addr().unwrap().to_string());
        }
        for client in ["ann", "eve"] {
            let key = Config::generate(folder.path().join(client), "cluster.toml", false);
            setup = setup.client(client, key.unwrap());
        }
        for (_, path) in setup.write(&folder).unwrap().nodes() {
            writeln!(
                fs::File::options().append(true).open(path).unwrap(),
                "listen = '127.0.0.1:0'"
            )
            .unwrap();
        }
        Self {
            nodes: Vec::new(),
            silent,
            folder,
        }
    }

    fn config(&self, node: usize) -> Config {
        Config::load(self.folder.path().join(NODES[node]).join("node.toml")).unwrap()
    }

    fn start(&mut self, nodes: std::ops::Range<usize>) {
        let path = self.folder.path().join("cluster.toml");
        for node in nodes {
            let new = self
                .nodes
                .push_mut(Node::start(&self.config(node)).unwrap())
                .address();
            let old = self.silent[node].local_addr().unwrap();
            let text = fs::read_to_string(&path).unwrap();
            fs::write(
                &path,
                text.replace(&format!("\"{old}\""), &format!("\"{new}\"")),
            )
            .unwrap();
        }
        self.nodes.iter().try_for_each(Node::reload).unwrap();
    }

    fn client(&self, name: &str) -> Client {
        Client::connect(&Config::load(self.folder.path().join(name)).unwrap()).unwrap()
    }
}

impl Client {
    fn upload(&self, nonce: u8) -> Upload {
        Upload {
            owner: self.key,
            ..upload(nonce)
        }
    }

    /// Disperses any stripes, and any manifest after them.
    fn put_raw(&self, mut instances: Vec<Started>, manifest: &[u8]) -> Result<(), crate::Error> {
        let upload = instances[0].name.upload;
        instances.push(Started::new(self.cluster(), upload.manifest(), manifest));
        let (queue, dispersals) = tokio::sync::mpsc::channel(instances.len());
        for Started {
            name,
            disperser,
            step,
        } in instances
        {
            queue
                .try_send(Dispersal::new(name, disperser, step))
                .unwrap();
        }
        let window = async {
            Window::new(self.peers.clone(), upload, self.timeout)
                .run(dispersals)
                .await
        };
        self.runtime().block_on(window).map(drop)
    }

    fn read(&self, file: &[u8]) -> Result<Vec<u8>, crate::Error> {
        let mut copy = Vec::new();
        self.get(FileId::of(file), &mut copy).map(|_| copy)
    }
}

fn eventually(mut is_met: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_met() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "it never happened"
        );
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// A manifest of two stripes whose hashes are the two halves of the tree of `file`, and so its id.
fn halved_manifest(client: &Client, file: &[u8], stripes: &[Started]) -> Vec<u8> {
    let hash = |start: usize, len: usize| {
        let mut hasher = blake3::Hasher::new();
        hasher
            .set_input_offset(start as u64)
            .update(&file[start..][..len])
            .finalize_non_root()
    };
    let mut manifest = manifest_of(client.cluster(), &file[..2 * STRIPE], stripes);
    let at = manifest
        .windows(32)
        .position(|window| window == hash(0, STRIPE))
        .unwrap();
    manifest[at..at + 64]
        .copy_from_slice(&[hash(0, 2 * STRIPE), hash(2 * STRIPE, 2 * STRIPE)].concat());
    assert_eq!(
        client.cluster().manifest(&manifest).unwrap().id(),
        FileId::of(file)
    );
    manifest
}

#[test]
fn false_manifests_under_an_id_neither_hide_nor_change_the_file() {
    let mut fixture = Fixture::new();
    fixture.start(0..3);
    let (ann, eve) = (fixture.client("ann"), fixture.client("eve"));
    let file = noise(1, 4 * STRIPE);

    // The first forgery goes wrong halfway, and the second would end the file there.
    let forged = stripes_of(
        eve.cluster(),
        eve.upload(1),
        &[&file[..2 * STRIPE], &noise(2, 2 * STRIPE)].concat(),
    );
    let manifest = manifest_of(eve.cluster(), &file, &forged);
    eve.put_raw(forged, &manifest).unwrap();
    let forged = stripes_of(eve.cluster(), eve.upload(2), &file[..2 * STRIPE]);
    let manifest = halved_manifest(&eve, &file, &forged);
    eve.put_raw(forged, &manifest).unwrap();
    let error = ann.read(&file).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Damaged && error.to_string().contains("stripe 2"),
        "{error}"
    );

    ann.put(&file[..], Protocol::Lean).unwrap();
    // Eve's client tries her own uploads first.
    assert_eq!(
        [ann.read(&file).unwrap(), eve.read(&file).unwrap()],
        [&file[..]; 2]
    );
}

#[test]
fn an_upload_that_is_no_codeword_is_marked_invalid_or_refused() {
    let mut fixture = Fixture::new();
    fixture.start(0..3);
    let (eve, file) = (fixture.client("eve"), noise(1, STRIPE));
    let cheat = |upload: Upload| {
        let (name, mut fragments) = (upload.stripe(0), mec::encode(eve.cluster().layout(), &file));
        fragments[3][0] ^= 1;
        let (config, fragments) = (
            eve.cluster().config(name),
            fragments.into_iter().map(Into::into).collect(),
        );
        let (disperser, step) =
            Disperser::from_fragments(config, name.instance(), STRIPE as u64, fragments).unwrap();
        let stripes = vec![Started {
            name,
            disperser,
            step,
        }];
        let manifest = manifest_of(eve.cluster(), &file, &stripes);
        eve.put_raw(stripes, &manifest)
    };
    let error = cheat(Upload {
        protocol: Protocol::GavidH,
        ..eve.upload(1)
    })
    .unwrap_err();
    assert!(error.to_string().contains("encode no data"), "{error}");
    cheat(eve.upload(2)).unwrap();
    assert!(
        eve.read(&file)
            .unwrap_err()
            .to_string()
            .contains("no codeword")
    );

    fixture.start(3..4);
    let ann = fixture.client("ann");
    eventually(|| ann.list().unwrap().files[0].invalid_on == ["d"]);
    fixture.nodes.clear();
    let mut store = Store::open(&fixture.config(3).data, ann.cluster(), 3).unwrap();
    assert_eq!(store.backlog().unwrap(), [], "nothing is left to retry");
}

#[test]
fn a_put_completes_although_no_quorum_was_sent_every_stripe() {
    let mut fixture = Fixture::new();
    fixture.start(0..4);
    let (ann, file) = (fixture.client("ann"), noise(1, 3 * STRIPE));
    let mut stripes = stripes_of(ann.cluster(), ann.upload(1), &file);
    for node in 0..2 {
        stripes[node + 1].step.messages[node] = stripes[0].step.messages[node].clone();
    }
    let manifest = manifest_of(ann.cluster(), &file, &stripes);
    ann.put_raw(stripes, &manifest).unwrap();
    assert_eq!(ann.read(&file).unwrap(), file);
}

#[test]
fn a_manifest_that_does_not_parse_is_refused() {
    let mut fixture = Fixture::new();
    fixture.start(0..3);
    let eve = fixture.client("eve");
    let error = eve
        .put_raw(stripes_of(eve.cluster(), eve.upload(1), b"x"), b"junk")
        .unwrap_err();
    assert!(error.to_string().contains("bad manifest"), "{error}");
}

#[test]
fn listings_span_pages_and_leave_out_what_one_node_invents() {
    const TRUE: u32 = 2 * Query::PAGE_LEN as u32 + 1;
    const INVENTED: u32 = 17 * Query::PAGE_LEN as u32;
    let mut fixture = Fixture::new();
    let cluster = fixture.config(0).cluster().unwrap();
    let id =
        |number: u32| FileId::from_bytes(std::array::from_fn(|at| number.to_be_bytes()[at % 4]));
    let template = upload(0);
    for node in 0..4 {
        let mut store = Store::open(&fixture.config(node).data, &cluster, node).unwrap();
        for number in if node == 3 { 0 } else { INVENTED }..INVENTED + TRUE {
            let key = Key {
                id: id(number),
                upload: Upload {
                    nonce: u128::from(number).to_be_bytes(),
                    ..template
                },
            };
            let claim = Claim {
                key,
                generation: 1,
                manifest: Commitment::new([0; 32].into(), 1),
                file_len: 1,
            };
            store
                .put_entry(&Entry {
                    claim,
                    state: State::Invalid,
                    missing: 0,
                    stored_at: 0,
                })
                .unwrap();
        }
        store.flush().unwrap();
    }
    fixture.start(1..4);
    let listing = fixture.client("ann").list().unwrap();
    assert!(
        listing
            .files
            .iter()
            .map(|file| file.id)
            .eq((INVENTED..INVENTED + TRUE).map(id))
    );
    assert!(
        listing.problems.to_string().contains("d: lists many files"),
        "{}",
        listing.problems
    );
}

#[test]
fn a_failing_input_fails_the_put_and_leaves_no_fragments() {
    struct Broken;
    impl std::io::Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("bad sector"))
        }
    }
    let mut fixture = Fixture::new();
    fixture.start(0..3);
    let (ann, start) = (fixture.client("ann"), noise(1, 40 * STRIPE));
    let error = ann
        .put(std::io::Read::chain(&start[..], Broken), Protocol::Lean)
        .unwrap_err();
    assert_eq!(error.to_string(), "cannot read the file: bad sector");
    let source = std::error::Error::source(&error).unwrap();
    assert!(source.is::<std::io::Error>() && source.to_string() == "bad sector");
    let fragments = fixture.config(0).data.join("fragments");
    eventually(|| fs::read_dir(&fragments).unwrap().count() == 0);
}
