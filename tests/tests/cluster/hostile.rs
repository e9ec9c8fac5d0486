//! Strangers and misbehaving members are refused while honest work goes on.

use std::net::SocketAddr;

use monotone_erasure::gavid::Disperser;
use monotone_erasure::node::limits::{
    MAX_CONNECTIONS, MAX_OPEN_INSTANCES, MAX_REQUEST_LEN, MAX_STREAMS,
};
use monotone_erasure::node::{Cluster, SecretKey, transport};
use monotone_tests::cluster::{FOUR, TestCluster};
use monotone_tests::{random_bytes, sandbox};

use crate::STRIPE;
use crate::rogue::{self, LIST, MESSAGE, REFUSED, Rogue, TAKEN, UPLOAD, VOTES, frame, read_frame};

/// A cluster without `d`, so that each honest node is needed, and the keys of `d` and the client.
fn cluster_without_d() -> (TestCluster, SecretKey, SecretKey) {
    let mut cluster = TestCluster::init(sandbox!(), FOUR, &["--stripe-size", "65536"]);
    cluster.start(["a", "b", "c"]);
    let [d, client] = [Some("d"), None].map(|member| cluster.config(member).key().clone());
    (cluster, d, client)
}

fn works(cluster: &TestCluster) {
    let file = random_bytes(9, 5 * STRIPE);
    cluster.put(&file);
    cluster.serves(&file);
}

#[test]
fn an_unknown_key_gets_nothing() {
    let (cluster, _, client) = cluster_without_d();
    cluster.put(b"private");
    // The stranger's own copy of the cluster file lists it, which the nodes' copy does not.
    let key = cluster
        .sandbox
        .run(["keygen", "-o", "stranger.toml"])
        .exits(0)
        .stdout();
    let public = String::from_utf8(cluster.sandbox.read("cluster/cluster.toml")).unwrap();
    cluster.sandbox.write(
        "cluster.toml",
        public.replace(&client.public().to_string(), key.trim()),
    );
    let run = cluster.sandbox.run(["ls", "--client", "stranger.toml"]);
    assert_eq!(
        run.exits(3).says("a, b, c: does not know our key").stdout(),
        ""
    );
    cluster.logs("a", "proved no key of the cluster file");
    works(&cluster);
}

#[test]
fn a_client_talks_to_no_server_but_the_one_whose_key_it_expects() {
    let (cluster, ..) = cluster_without_d();
    let (file, public) = (cluster.file(), cluster.sandbox.read("cluster/cluster.toml"));
    let (a, b) = (file.address_of("a").unwrap(), file.address_of("b").unwrap());
    let swapped = String::from_utf8(public)
        .unwrap()
        .replace(a, "@")
        .replace(b, a)
        .replace('@', b);
    cluster.sandbox.write("cluster/cluster.toml", swapped);
    cluster
        .run(&["ls"])
        .exits(3)
        .says("a, b: answered with another key");
}

#[test]
fn a_member_that_breaks_the_rules_of_a_stream_is_hung_up_on() {
    let (cluster, d, client) = cluster_without_d();
    let file = cluster.file();
    let length = |len: usize| (len as u32).to_le_bytes().to_vec();
    let own = rogue::upload(&client, 1);
    let vote = rogue::echo(&rogue::lean(&file), &rogue::stripe(&own, 0));
    let cases = [
        (
            &client,
            length(MAX_REQUEST_LEN + 1),
            "a frame of 1025 bytes",
        ),
        (
            &client,
            [frame(UPLOAD, &own), length(u32::MAX as usize)].concat(),
            "a frame of 4294967295 bytes",
        ),
        (
            &d,
            [frame(VOTES, &[]), length(STRIPE)].concat(),
            "a frame of 65536 bytes",
        ),
        (&client, frame(LIST, &[9]), "malformed"),
        (&client, frame(VOTES, &[]), "votes without being a node"),
        (
            &client,
            [frame(UPLOAD, &own), vote].concat(),
            "other than a SEND",
        ),
        (
            &client,
            frame(UPLOAD, &rogue::upload(&d, 1)),
            "another client's upload",
        ),
        (&d, frame(UPLOAD, &own), "another client's upload"),
    ];
    rogue::runtime().block_on(async {
        for (key, bytes, offence) in cases {
            let rogue = Rogue::connect(&file, key, "a").await;
            assert!(rogue.is_greeted().await);
            let _stream = rogue.open(&bytes).await;
            let (code, reason) = rogue.dismissal().await;
            assert!(code == 1 && reason.contains(offence), "{code}, {reason}");
        }
    });
    works(&cluster);
}

#[test]
fn a_node_that_floods_is_held_to_its_allowance() {
    let (cluster, d, client) = cluster_without_d();
    let (file, runtime) = (cluster.file(), rogue::runtime());
    let (config, upload) = (rogue::lean(&file), rogue::upload(&client, 1));
    let _connections = runtime.block_on(async {
        let mut rogues = Vec::new();
        let mut streams = Vec::new();
        let first = rogues.push_mut(Rogue::connect(&file, &d, "a").await);
        for _ in 0..MAX_STREAMS {
            streams.push(first.open(&frame(VOTES, &[])).await.unwrap());
        }
        let pause = std::time::Duration::from_millis(200);
        assert!(
            tokio::time::timeout(pause, first.connection.open_bi())
                .await
                .is_err()
        );

        for _ in 1..MAX_CONNECTIONS {
            let rogue = rogues.push_mut(Rogue::connect(&file, &d, "a").await);
            assert!(rogue.is_greeted().await);
        }
        assert_eq!(Rogue::connect(&file, &d, "a").await.dismissal().await.0, 3);

        tokio::spawn(async move {
            for index in 0..20_000 {
                let vote = rogue::echo(&config, &rogue::stripe(&upload, index));
                streams[0].0.write_all(&vote).await.unwrap();
                if index > MAX_OPEN_INSTANCES as u64 && index % 50 == 0 {
                    tokio::time::sleep(pause / 4).await;
                }
            }
        });
        rogues
    });
    cluster.logs("a", "d has too much open");
    works(&cluster);
}

#[test]
fn a_client_that_floods_is_refused_just_past_its_allowance() {
    let (cluster, _, client) = cluster_without_d();
    let file = cluster.file();
    let (config, upload) = (rogue::lean(&file), rogue::upload(&client, 1));
    // Stripes that only one node hears of never complete, and so stay open there.
    let mut bytes = frame(UPLOAD, &upload);
    for index in 0..=MAX_OPEN_INSTANCES as u64 {
        let (_, step) =
            Disperser::new(&config, rogue::stripe(&upload, index), vec![1].into()).unwrap();
        bytes.extend(frame(MESSAGE, &step.messages[0].message.to_bytes()));
    }
    rogue::runtime().block_on(async {
        let rogue = Rogue::connect(&file, &client, "a").await;
        let (_send, mut recv) = rogue.open(&bytes).await.unwrap();
        for _ in 0..MAX_OPEN_INSTANCES {
            assert_eq!(read_frame(&mut recv).await.unwrap()[0], TAKEN);
        }
        assert_eq!(read_frame(&mut recv).await.unwrap()[..2], [REFUSED, 1]);
    });

    // Another client is not affected.
    let path = "cluster/client.toml";
    let key = cluster
        .sandbox
        .run(["keygen", "-o", path, "--force"])
        .exits(0)
        .stdout();
    let table = format!("[[client]]\nname = \"other\"\nkey = \"{}\"\n", key.trim());
    let public = cluster.sandbox.read("cluster/cluster.toml");
    cluster
        .sandbox
        .write("cluster/cluster.toml", [public, table.into()].concat());
    for node in ["a", "b", "c"] {
        cluster.signal(node, rustix::process::Signal::HUP);
        cluster.logs(node, "reloaded");
    }
    works(&cluster);
}

/// Listens with the key of `a`, passes each request on to the real `a`, and flips the last bit of
/// every fragment in the answers.
async fn lie(endpoint: quinn::Endpoint, real: SocketAddr, file: Cluster, client: SecretKey) {
    let real = Rogue::connect_at(real, &file, &client, "a").await;
    while let Some(incoming) = endpoint.accept().await {
        let Ok(connection) = incoming.await else {
            continue;
        };
        let real = real.clone();
        tokio::spawn(async move {
            while let Ok((mut send, mut recv)) = connection.accept_bi().await {
                recv.read_exact(&mut [0; 37]).await.ok()?;
                let request = read_frame(&mut recv).await?;
                let (_send, mut answers) = real.open(&frame(request[0], &request[1..])).await?;
                let mut answer = read_frame(&mut answers).await?;
                if answer.len() > STRIPE / 4 {
                    *answer.last_mut()? ^= 1;
                }
                send.write_all(&frame(answer[0], &answer[1..])).await.ok()?;
            }
            Some(())
        });
    }
}

#[test]
fn a_node_that_serves_wrong_bytes_is_named_and_passed_over() {
    let mut cluster = TestCluster::running(sandbox!(), FOUR);
    let content = random_bytes(1, 20 * STRIPE);
    cluster.put(&content);
    cluster.heals(1);

    let (file, runtime) = (cluster.file(), rogue::runtime());
    let real = rogue::address(&file, "a");
    let fake = SocketAddr::new(real.ip(), cluster.ports.base + 9);
    let _context = runtime.enter();
    let endpoint = transport::listen(fake, cluster.config(Some("a")).key(), |_| true).unwrap();
    runtime.spawn(lie(
        endpoint,
        real,
        file,
        cluster.config(None).key().clone(),
    ));
    let public = String::from_utf8(cluster.sandbox.read("cluster/cluster.toml")).unwrap();
    cluster.sandbox.write(
        "cluster/cluster.toml",
        public.replace(&real.to_string(), &fake.to_string()),
    );

    // A liar that connects late may never be asked, so read until it is.
    monotone_tests::cluster::eventually("the liar is named", || {
        cluster
            .serves(&content)
            .stderr()
            .contains("a: lied: it sent a wrong fragment")
    });
    cluster.kill(["c", "d"]);
    assert_eq!(
        cluster.try_get(&content).exits(1).says("a: lied").bytes(),
        b""
    );
}
