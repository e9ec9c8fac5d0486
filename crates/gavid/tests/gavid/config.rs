//! What a configuration refuses.

use gavid::{Config, Disperser, Error, Instance, Peer, Protocol, Server};

use crate::{FOUR, File, config_with, four, instance};

#[test]
fn a_layout_for_the_quorums_is_refused_with_a_kernel_that_cannot_decode() {
    let Err(Error::KernelCannotDecode { kernel }) = config_with(FOUR, FOUR, Protocol::Lean) else {
        panic!("the layout was not refused");
    };
    assert_eq!(kernel.len(), 2);
    let error = config_with(FOUR, "2 of (a, b, c)", Protocol::Lean).unwrap_err();
    assert!(error.to_string().contains("and d cannot decode"), "{error}");
}

#[test]
fn a_layout_stores_only_on_servers() {
    let error = config_with(FOUR, "2 of (a, b, c, d, e)", Protocol::Lean).unwrap_err();
    assert_eq!(error, Error::NotAServer { name: "e".into() });
}

#[test]
fn shares_are_the_layouts_fragments_by_name() {
    let config = four(Protocol::GavidH);
    let file = File::new(&config, "eight by");
    // The code is systematic, and `d` is the layout's first node.
    assert_eq!(file.share(3).fragment(), "eigh");
    assert_eq!(file.share(2).fragment(), "t by");
    assert!(config.check(3, &file.share(3)));
    assert!(!config.check(2, &file.share(3)) && !config.check(4, &file.share(3)));
}

#[test]
fn names_indices_and_data_have_limits() {
    assert!(Instance::new(&[0; Instance::MAX_LEN]).is_ok());
    assert_eq!(
        Instance::new(&[0; 256]),
        Err(Error::NameTooLong { len: 256 })
    );

    let config = four(Protocol::Lean).with_max_len(10);
    let unknown = Err(Error::NoSuchServer { index: 4, count: 4 });
    assert_eq!(
        Server::new(&config, instance(), 4, Peer::Client(0)),
        unknown
    );
    assert_eq!(
        Server::new(&config, instance(), 0, Peer::Server(4)),
        unknown
    );

    let disperse = |len| Disperser::new(&config, instance(), vec![0; len].into()).err();
    assert_eq!(disperse(10), None);
    assert_eq!(
        disperse(11),
        Some(Error::DataTooLong { len: 11, limit: 10 })
    );
    assert_eq!(
        config.with_max_len(u64::MAX).max_len(),
        Config::HIGHEST_MAX_LEN
    );

    let misshapen = Disperser::from_fragments(&config, instance(), 10, vec!["12345".into(); 3]);
    assert_eq!(misshapen.err(), Some(Error::MisshapenFragments));
}

#[test]
fn the_longest_valid_message_has_the_stated_length() {
    let name = Instance::new(&[b'x'; Instance::MAX_LEN]).unwrap();
    for &protocol in Protocol::ALL {
        let config = four(protocol).with_max_len(1001);
        let (_, step) = Disperser::new(&config, name.clone(), vec![7; 1001].into()).unwrap();
        let lens = step
            .messages
            .iter()
            .map(|sent| sent.message.to_bytes().len());
        assert_eq!(lens.max(), Some(config.max_message_len()));
    }
}
