//! From a list of stakes to checked shards and back.

use monotone_erasure::{Code, Error};

fn main() -> Result<(), Error> {
    let stakes: [(&str, u64); 5] = [
        ("ash", 15_204_117_000_000_000),
        ("birch", 13_871_002_000_000_000),
        ("cedar", 12_403_958_000_000_000),
        ("fir", 9_950_431_000_000_000),
        ("oak", 7_118_760_000_000_000),
    ];
    let code = Code::for_stakes(">2/3", stakes)?.shards();

    // The proposer signs the commitment, and sends validator `node` of the list its share.
    let block = b"a block of transactions".repeat(1000);
    let encoding = code.encode(block.clone());
    let commitment = encoding.commitment();

    // Each share is checked as it arrives. Fir's never does.
    let mut checked = Vec::new();
    for (node, share) in encoding
        .shares()
        .filter(|(node, _)| stakes[*node].0 != "fir")
    {
        checked.push(code.check(commitment, node, &share)?);
    }
    assert_eq!(code.decode(commitment, &checked)?, block);
    println!(
        "rebuilt {} bytes from {} shares",
        block.len(),
        checked.len()
    );
    Ok(())
}
