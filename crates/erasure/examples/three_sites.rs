//! Stores data so that any two of three sites can rebuild it, then loses one site and more.

use monotone_erasure::{Code, Error};

fn main() -> Result<(), Error> {
    let code = Code::new("2 of (aws, gcp, 2 of (nas, usb, tape))")?;
    for (node, share) in code.plan().shares() {
        println!("{node} stores {share} of the data");
    }

    let data = b"any two of three sites".repeat(1000);
    let mut fragments = code.encode(&data)?;
    fragments.remove("aws");
    fragments.remove("tape");
    assert_eq!(monotone_erasure::decode(fragments.values())?, data);
    println!("without aws and tape: rebuilt");

    fragments.remove("usb");
    if let Err(error) = monotone_erasure::decode(fragments.values()) {
        println!("without usb too: {error}");
    }
    Ok(())
}
