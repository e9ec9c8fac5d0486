//! `cluster init`, `keygen`, and the files that they write.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use monotone_erasure::node::limits::{MAX_CONFIG_LEN, MAX_NODES};
use monotone_tests::cluster::{FOUR, Ports, Process, TestCluster, eventually};
use monotone_tests::{Sandbox, sandbox};
use rustix::process::Signal;

fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    fs::metadata(sandbox.path(name))
        .unwrap()
        .permissions()
        .mode()
        & 0o777
}

fn text(sandbox: &Sandbox, name: &str) -> String {
    String::from_utf8(sandbox.read(name)).unwrap()
}

fn keygen(sandbox: &Sandbox, path: &str, cluster: &str) -> String {
    sandbox
        .run(["keygen", "-o", path, "--cluster", cluster])
        .exits(0)
        .stdout()
        .trim()
        .to_owned()
}

#[test]
fn init_keeps_keys_private_and_overwrites_only_when_forced() {
    let sandbox = sandbox!();
    let init = ["cluster", "init", FOUR, "-o", "c"];
    let run = sandbox.run(init).exits(0);
    assert_eq!(
        [
            mode(&sandbox, "c/a/node.toml"),
            mode(&sandbox, "c/client.toml")
        ],
        [0o600; 2]
    );
    let public = text(&sandbox, "c/cluster.toml");
    assert!(
        public.contains("127.0.0.1:7403") && public.contains(r#"layout = "2 of (a, b, c, d)""#)
    );
    assert!(
        ![&public, &run.stdout(), &run.stderr()]
            .iter()
            .any(|text| text.contains("secret"))
    );

    sandbox.run(init).exits(2).says("--force");
    sandbox
        .run(["keygen", "-o", "c/client.toml"])
        .exits(2)
        .says("--force");
    assert_eq!(text(&sandbox, "c/cluster.toml"), public);
    sandbox.run(init.iter().chain(&["--force"])).exits(0);
    assert_ne!(text(&sandbox, "c/cluster.toml"), public);
}

#[test]
fn init_refuses_what_could_not_work_and_writes_nothing() {
    let sandbox = sandbox!();
    let nodes: Vec<String> = (0..=MAX_NODES).map(|node| format!("n{node}")).collect();
    let too_many = format!("majority of ({})", nodes.join(", "));
    let key = keygen(&sandbox, "key.toml", "cluster.toml");
    let (a_key, b_key) = (format!("a={key}"), format!("b={key}"));
    let cases: [(&[&str], &str); 9] = [
        (&["2 of (a, b, c, d)"], "quorums"),
        (&[&too_many], "257 nodes"),
        (&[FOUR, "--base-port", "65533"], "65535"),
        (&[FOUR, "--address", "e=localhost:1"], "no such node"),
        (&[FOUR, "--address", "a=localhost"], "HOST:PORT"),
        (&[FOUR, "--address", "a=127.0.0.1:7401"], "same address"),
        (&[FOUR, "--key", &a_key, "--key", &b_key], "same key"),
        (&[FOUR, "--stripe-size", "100000"], "power of two"),
        (&[FOUR, "--stripe-size", "67108864"], "may have 67108864"),
    ];
    for (args, complaint) in cases {
        sandbox
            .run(["cluster", "init", "-o", "c"].iter().chain(args))
            .exits(2)
            .says(complaint);
        assert!(!sandbox.path("c").exists());
    }
}

#[test]
fn awkward_node_names_get_folders_of_their_own() {
    let sandbox = sandbox!();
    let policy = r#"4 of ("../up", "a\"b", N, n, "cluster.toml")"#;
    sandbox.run(["cluster", "init", policy, "-o", "c"]).exits(0);
    let folders = fs::read_dir(sandbox.path("c"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    assert_eq!(
        folders
            .filter(|folder| folder.join("node.toml").is_file())
            .count(),
        5
    );
    let cluster = monotone_erasure::node::Cluster::load(sandbox.path("c/cluster.toml")).unwrap();
    assert_eq!(cluster.nodes(), ["../up", "a\"b", "N", "n", "cluster.toml"]);
}

#[test]
fn organisations_that_share_only_public_keys_make_a_cluster() {
    let (sandbox, ports) = (sandbox!(), Ports::reserve());
    let mut init: Vec<String> = ["cluster", "init", "2 of (x, y, z)", "-o", "shared"]
        .map(Into::into)
        .into();
    let cluster_file = "../shared/cluster.toml";
    for (node, port) in ["x", "y", "z"].into_iter().zip(ports.base..) {
        let key = keygen(&sandbox, &format!("{node}/node.toml"), cluster_file);
        init.extend([
            format!("--key={node}={key}"),
            format!("--address={node}=localhost:{port}"),
        ]);
    }
    init.push(format!(
        "--client-key=ann={}",
        keygen(&sandbox, "ann/client.toml", cluster_file)
    ));
    sandbox.run(init).exits(0);
    assert_eq!(fs::read_dir(sandbox.path("shared")).unwrap().count(), 1);

    let _nodes = ["x", "y", "z"].map(|node| {
        let mut command = sandbox.command([
            "node",
            "--stop-on-eof",
            "--log=off",
            &format!("{node}/node.toml"),
        ]);
        Process(command.stdin(std::process::Stdio::piped()).spawn().unwrap())
    });
    let client = |args: &[&str]| sandbox.run(args.iter().chain(&["--client", "ann/client.toml"]));
    eventually("a put succeeds", || {
        !client(&["put", "-"]).stdout().is_empty()
    });
    eventually("it is listed", || {
        client(&["ls"]).stdout().contains("  ann")
    });
}

#[test]
fn clients_and_addresses_change_without_stopping_the_cluster() {
    let mut cluster = TestCluster::running(sandbox!(), FOUR);
    cluster.put(b"before");
    let old = text(&cluster.sandbox, "cluster/cluster.toml");
    let old_key = cluster.config(None).key().public().to_string();
    let new_key = keygen(&cluster.sandbox, "cluster/new.toml", "cluster.toml");
    let (d_was, d_is) = (
        format!(":{}", cluster.ports.base + 3),
        format!(":{}", cluster.ports.base + 9),
    );
    let new = old.replace(&old_key, &new_key).replace(&d_was, &d_is);
    cluster.sandbox.write("cluster/cluster.toml", &new);
    cluster.kill(["c", "d"]);
    cluster.start(["d"]);
    for node in ["a", "b"] {
        cluster.signal(node, Signal::HUP);
        cluster.logs(node, "reloaded");
    }
    cluster.run(&["ls"]).exits(2).says("belongs to no client");
    fs::rename(
        cluster.sandbox.path("cluster/new.toml"),
        cluster.sandbox.path("cluster/client.toml"),
    )
    .unwrap();
    cluster.put(b"after");
    cluster.serves(b"before");

    cluster
        .sandbox
        .write("cluster/cluster.toml", new.replace("65536", "32768"));
    cluster.signal("a", Signal::HUP);
    cluster.logs("a", "only addresses and clients may change");
    cluster
        .run(&["ls"])
        .exits(3)
        .says("a, b, d: has another policy");
    cluster
        .sandbox
        .run(["node", "cluster/c/node.toml"])
        .exits(2)
        .says("belongs to a cluster with another");
}

#[test]
fn a_node_refuses_to_run_twice_or_on_the_data_of_another() {
    let mut cluster = TestCluster::init(sandbox!(), FOUR, &[]);
    cluster.start(["a"]);
    cluster
        .sandbox
        .run(["node", "cluster/a/node.toml"])
        .exits(3)
        .says("another node is using it");
    cluster
        .sandbox
        .run(["node", "cluster/client.toml"])
        .exits(2)
        .says("belongs to no node");
    cluster.kill(["a"]);
    fs::rename(cluster.path("a", "data"), cluster.path("b", "data")).unwrap();
    cluster
        .sandbox
        .run(["node", "cluster/b/node.toml"])
        .exits(2)
        .says("belongs to another node");
}

#[test]
fn a_config_reads_the_same_however_it_was_saved() {
    let sandbox = sandbox!();
    let key = keygen(&sandbox, "key.toml", "cluster.toml");
    let windows = format!("# Zoë\n{}", text(&sandbox, "key.toml")).replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
    let variants: [(Vec<u8>, bool); 5] = [
        (marked.clone().into(), false),
        (utf16(u16::to_le_bytes), false),
        (utf16(u16::to_be_bytes), false),
        (windows.chars().map(|c| c as u8).collect(), true),
        ([windows.as_bytes(), b"# Zo\xeb\n"].concat(), true),
    ];
    for (bytes, is_guessed) in variants {
        sandbox.write("key.toml", bytes);
        let run = sandbox.run(["keygen", "--show", "key.toml"]).exits(0);
        assert_eq!(run.stdout().trim(), key);
        assert_eq!(run.stderr().contains("Windows-1252"), is_guessed);
    }
    fs::set_permissions(sandbox.path("key.toml"), fs::Permissions::from_mode(0o640)).unwrap();
    sandbox
        .run(["keygen", "--show", "key.toml"])
        .exits(0)
        .says("chmod 600");
    sandbox.write("key.toml", vec![b'\n'; MAX_CONFIG_LEN as usize + 1]);
    sandbox
        .run(["keygen", "--show", "key.toml"])
        .exits(2)
        .says("longer than");
}

#[test]
fn nodes_and_clients_warn_of_a_cluster_file_whose_encoding_is_guessed() {
    let mut cluster = TestCluster::init(sandbox!(), FOUR, &[]);
    let path = "cluster/cluster.toml";
    let file = [b"# Zo\xeb\n", &cluster.sandbox.read(path)[..]].concat();
    cluster.sandbox.write(path, file);
    cluster.start(["a", "b", "c"]);
    let warning = "cluster.toml: line 1 is not UTF-8";
    cluster.logs("a", warning);
    cluster.run(&["ls"]).exits(0).says(warning);
}

#[test]
fn no_error_shows_a_private_key() {
    let sandbox = sandbox!();
    keygen(&sandbox, "key.toml", "cluster.toml");
    let config = text(&sandbox, "key.toml");
    let digits = &config.split("ed25519-secret:").nth(1).unwrap()[..64];
    let secret = format!("ed25519-secret:{digits}");
    let broken = [
        config.replace(&format!("{digits}\""), digits),
        config.replace(digits, &digits[1..]),
        config.replace("secret_key", "expire_after_secs"),
        format!("{config}{digits} = 1\n"),
        config.replace("mec-member/1", &secret),
    ];
    let mut runs = Vec::new();
    for text in broken {
        sandbox.write("key.toml", text);
        runs.push(sandbox.run(["node", "key.toml"]).says("key.toml"));
    }
    for key in [secret.clone(), format!("a={secret}")] {
        runs.push(sandbox.run(["cluster", "init", FOUR, "-o", "c", "--key", &key]));
    }
    for run in runs {
        let stderr = run.exits(2).stderr();
        assert!(!stderr.contains(&digits[8..24]), "{stderr}");
    }
}
