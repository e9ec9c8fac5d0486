//! Short histories of one name, which the model allows or seldom meets.

use std::sync::atomic::Ordering::SeqCst;

use archive::{Archiver, Error, FileId, Format, Search, Sites};

use crate::book::{Book, Header};
use crate::disks::{Disks, Process, Step, decode, options, path};
use crate::support::layout;

fn archiver(policy: &str) -> Archiver {
    Archiver::new(&layout(policy)).overwrite(true)
}

#[test]
fn a_replacement_deletes_the_drafts_of_the_version_that_it_replaces() {
    let (disks, archiver) = (
        Disks::new(&["a", "b", "c", "d"]),
        archiver("2 of (a, b, c)"),
    );
    let killed = disks.sites_for(&Process::new(Some((Step::Rename, 2))));
    archiver.store(&b"old"[..], "f", &killed).unwrap_err();
    assert_eq!(decode(&disks.survey(), None).unwrap(), b"old");

    // Node `a` keeps its file, which with the draft at `c` would be enough.
    disks.0["a"].is_down.store(true, SeqCst);
    let archiver = self::archiver("2 of (b, d)");
    archiver.store(&b"new"[..], "f", &disks.sites()).unwrap();
    disks.0["a"].is_down.store(false, SeqCst);
    assert_eq!(decode(&disks.survey(), None).unwrap(), b"new");
}

#[test]
fn a_site_that_claims_the_last_generation_does_not_end_the_order_of_versions() {
    let (disks, policy) = (Disks::new(&["a", "b", "c", "d"]), "3 of (a, b, c, d)");
    let own = layout("1 of (a)");
    let forged = Book::new(&Header::new("f", 10, u64::MAX), own.formula(), &own, b"lie");
    disks.put("a", "f", forged.0[0].bytes());
    let store = |data: &[u8]| archiver(policy).store(data, "f", &disks.sites());
    let refusal = store(b"old").unwrap_err().to_string();
    assert!(refusal.contains("a:a/f.mec"), "{refusal}");
    assert_eq!(disks.take("a", "f"), Some(forged.0[0].bytes()));
    assert!(disks.0.values().all(|disk| disk.contents().is_empty()));

    store(b"old").unwrap();
    let old = ["a", "b", "c"].map(|node| (node, disks.get(node, "f").unwrap()));
    store(b"new").unwrap();

    old.into_iter()
        .for_each(|(node, file)| disks.put(node, "f", file));
    let given = decode(&disks.survey(), None).map(String::from_utf8);
    assert!(
        given.is_err(),
        "{given:?} was given, though `d` shows its successor"
    );
}

#[test]
fn a_replacement_is_not_left_in_doubt_by_the_ruins_of_what_it_replaced() {
    let disks = Disks::new(&["a", "b", "c"]);
    let old = archiver("1 of (a)").format(Format::V1);
    old.store(&b"old"[..], "f", &disks.sites()).unwrap();
    disks.put("a", "f", disks.get("a", "f").unwrap()[..100].to_vec());

    archiver("1 of (b, c)")
        .store(&b"new"[..], "f", &disks.sites())
        .unwrap();
    assert_eq!(decode(&disks.survey(), None).unwrap(), b"new");
}

#[test]
fn drafts_of_a_replaced_version_do_not_make_it_the_later_one() {
    let disks = Disks::new(&["a", "b", "c"]);
    let new = archiver("2 of (a, b, c)").allow_missing(true);
    let killed = disks.sites_for(&Process::new(Some((Step::Rename, 1))));
    let old = archiver("2 of (a, b, c)").format(Format::V1);
    old.store(&b"old"[..], "f", &killed).unwrap_err();
    assert_eq!(decode(&disks.survey(), None).unwrap(), b"old");

    disks.0["a"].is_down.store(true, SeqCst);
    new.store(&b"new"[..], "f", &disks.sites()).unwrap();
    disks.0["a"].is_down.store(false, SeqCst);
    let given = decode(&disks.survey(), None);
    assert!(
        !given.is_ok_and(|it| it == b"old"),
        "the replaced version was given"
    );
}

/// Site `c` shows a forgery for all nodes, and an encode is killed before it comes to `c`.
fn half_replaced_forgery(format: Format) -> Disks {
    let (disks, own) = (Disks::new(&["a", "b", "c"]), layout("1 of (a, b, c)"));
    let forged = Book::new(&Header::new("f", 10, 1), own.formula(), &own, b"lie");
    for (node, file) in own.nodes().iter().zip(forged.files()) {
        disks.0["c"].files.insert(path(node, "f"), file);
    }
    let archiver = archiver("2 of (a, b, c)").format(format);
    let killed = disks.sites_for(&Process::new(Some((Step::Rename, 2))));
    archiver.store(&b"true"[..], "f", &killed).unwrap_err();
    disks
}

#[test]
fn a_repair_raises_no_doubt_over_a_file_at_the_wrong_site() {
    let disks = half_replaced_forgery(Format::V2);
    assert_eq!(decode(&disks.survey(), None).unwrap(), b"true");

    for file in disks.survey().inventory(None).files {
        _ = file.repair();
    }
    assert_eq!(decode(&disks.survey(), None).unwrap(), b"true");
}

#[test]
fn drafts_do_not_put_format_1_after_format_2() {
    let survey = half_replaced_forgery(Format::V1).survey();
    assert!(matches!(
        decode(&survey, None),
        Err(Error::Ambiguous { .. })
    ));
    assert_eq!(decode(&survey, Some(FileId::of(b"true"))).unwrap(), b"true");
    for file in survey.inventory(None).files {
        assert!(file.repair().written.is_empty());
    }
}

#[test]
fn format_1_is_refused_if_sites_may_be_missing() {
    let disks = Disks::new(&["a", "b", "c"]);
    let archiver = archiver("2 of (a, b, c)")
        .format(Format::V1)
        .allow_missing(true);
    let result = archiver.store(&b"new"[..], "f", &disks.sites());
    assert!(matches!(result, Err(Error::Input(_))), "{result:?}");
    assert!(disks.0.values().all(|disk| disk.contents().is_empty()));
}

#[test]
fn two_nodes_at_one_site_do_not_second_each_other() {
    let mut disks = Disks::new(&["a", "c"]);
    let (shared, other) = (disks.site("a"), disks.site("c"));
    let sites = Sites::new()
        .with("a", shared.clone())
        .with("b", shared)
        .with("c", other);
    disks.0.insert("b".to_owned(), disks.0["a"].clone());
    archiver("2 of (a, b, c)")
        .store(&b"true"[..], "f", &sites)
        .unwrap();

    let own = layout("2 of (a, b, c)");
    let forged = Book::new(
        &Header::new("f", 10, u64::MAX - 1),
        own.formula(),
        &own,
        b"lie",
    );
    disks.put("a", "f", forged.0[0].bytes());
    disks.put("b", "f", forged.0[1].bytes());
    let given = decode(&Search::new().sites(sites).run(&options()).unwrap(), None);
    assert!(matches!(given, Err(Error::Ambiguous { .. })), "{given:?}");
}

#[test]
fn drafts_of_another_name_do_not_settle_a_doubt() {
    let disks = Disks::new(&["a", "b", "c", "d"]);
    let store = |policy, name, sites: &Sites| {
        archiver(policy)
            .format(Format::V1)
            .store(&b"one"[..], name, sites)
    };
    store("all of (b, c, d)", "f", &disks.sites()).unwrap();
    let killed = disks.sites_for(&Process::new(Some((Step::Rename, 0))));
    store("2 of (a, b, c)", "g", &killed).unwrap_err();
    let own = layout("1 of (a, b)");
    let rival = Book::new(&Header::new("f", 10, 1), own.formula(), &own, b"two");
    disks.put("a", "f", rival.0[0].bytes());
    let decode = || {
        decode(
            &Search::new()
                .sites(disks.sites())
                .name("f")
                .run(&options())?,
            None,
        )
    };
    assert!(matches!(decode(), Err(Error::Ambiguous { .. })));

    disks.take("d", "f");
    assert!(decode().is_err(), "losing a file settled the doubt");
}

#[test]
fn a_repair_leaves_files_that_may_not_be_read_if_they_could_be_a_whole_version() {
    let (disks, archiver) = (Disks::new(&["a", "b"]), archiver("1 of (a, b)"));
    archiver.store(&b"old"[..], "f", &disks.sites()).unwrap();
    let old = disks.get("a", "f").unwrap();
    archiver.store(&b"new"[..], "f", &disks.sites()).unwrap();
    disks.put("a", "f", old);
    let new = disks.get("b", "f");
    disks.0["b"].is_private.store(true, SeqCst);

    let repair = disks.survey().inventory(None).files[0].repair();
    assert!(
        repair.failures[0]
            .to_string()
            .contains("may hold a later version")
    );
    assert_eq!(disks.get("b", "f"), new);
}
